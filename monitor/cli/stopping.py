"""Ctrl-C, a service manager and a closed terminal all ask for the same clean stop."""

import signal
import threading


def stop_on_signals(stopping: threading.Event) -> threading.Event:
    def stop(_number: int, _frame: object) -> None:
        # From a thread, because the signal may have come while this one held the event's lock.
        threading.Thread(target=stopping.set).start()

    for name in ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # Under nohup.
            signal.signal(number, stop)
    return stopping
