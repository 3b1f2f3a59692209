"""Keeps the computer, or its screen, from sleeping, where the system lets a program ask for that."""

import logging
import threading


class KeepAwake:
    def __init__(self, screen_too: bool = False) -> None:
        self.refused = False
        self._screen_too = screen_too
        self._ended = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self.hold, name="keep awake", daemon=True).start()

    def stop(self) -> None:
        self._ended.set()

    def hold(self) -> None:
        # Windows ties the request to the thread that made it, so this thread stays.
        try:
            from wakepy import keep

            logging.getLogger("wakepy").setLevel(logging.CRITICAL)
            request = keep.presenting if self._screen_too else keep.running
            with request(on_fail="pass") as mode:
                self.refused = not mode.active
                self._ended.wait()
        except Exception:  # A desktop's own services fail in many ways.
            self.refused = True
