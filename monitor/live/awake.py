"""Keeps the computer from sleeping, where the system lets a program ask for that."""

import logging
import threading

log = logging.getLogger(__name__)


def keep_awake(until: threading.Event) -> None:
    threading.Thread(target=_hold, args=[until], name="keep awake", daemon=True).start()


def _hold(until: threading.Event) -> None:
    # Windows ties the request to the thread that made it, so this thread stays.
    from wakepy import keep

    logging.getLogger("wakepy").setLevel(logging.CRITICAL)
    with keep.running(on_fail="pass") as mode:
        if not mode.active:
            log.info("This system cannot be asked to stay awake. Check that it is not set to sleep.")
        until.wait()
