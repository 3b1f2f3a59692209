"""Ctrl-C, a service manager and a closed terminal all ask for the same clean stop."""

import signal
import sys
import threading


def stop_on_signals(stopping: threading.Event) -> threading.Event:
    def stop(_number: int, _frame: object) -> None:
        # From a thread, because the signal may have come while this one held the event's lock.
        threading.Thread(target=stopping.set).start()

    for name in ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # Under nohup.
            signal.signal(number, stop)
    if sys.platform == "win32":
        _delay_console_closing(stopping)
    return stopping


if sys.platform == "win32":
    import ctypes
    import time

    _CLOSE_EVENT = 2  # Logging off and shutting down have higher numbers.
    _kept_alive = []

    def _delay_console_closing(stopping: threading.Event) -> None:
        """Windows ends the process as soon as this handler returns, which it does only if the stop hangs."""

        def closing(event: int) -> bool:
            if event >= _CLOSE_EVENT:
                stopping.set()
                time.sleep(4)
            return False

        _kept_alive.append(ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(closing))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_kept_alive[-1], True)
