"""Windows ends a process, with no signal, when its console closes, its user logs off or the computer shuts down.

A console handler is told when the console closes. A process that has loaded user32, as ctypes and Qt both do, is told
of a log-off or a shutdown only through a window, so we make a hidden one. Windows ends the process as soon as either
handler returns, so both wait while the recorder switches its triggers off and closes its files. Where neither is told,
the recorder is still ended before its output process, which then sends off.
"""

import sys
import threading
import time

WINDOW_CLASS = "SomnoscopeSession"

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes
    from typing import Any

    _CTRL_CLOSE = 2
    _WM_QUERYENDSESSION = 0x11
    _WM_ENDSESSION = 0x16
    _FIRST_TO_BE_TOLD = 0x3FF
    _GRACE_S = 4.0
    _Procedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
    _kept_alive: list[Any] = []

    class _WindowClass(ctypes.Structure):
        _fields_ = (
            ("style", wintypes.UINT),
            ("procedure", _Procedure),
            ("class_extra", ctypes.c_int),
            ("window_extra", ctypes.c_int),
            ("instance", wintypes.HANDLE),
            ("icon", wintypes.HANDLE),
            ("cursor", wintypes.HANDLE),
            ("background", wintypes.HANDLE),
            ("menu_name", wintypes.LPCWSTR),
            ("class_name", wintypes.LPCWSTR),
        )

    def stop_when_windows_ends_us(stopping: threading.Event) -> None:
        def stop_and_wait() -> None:
            stopping.set()
            time.sleep(_GRACE_S)

        def on_console_event(event: int) -> bool:
            if event == _CTRL_CLOSE:
                stop_and_wait()
            return False

        kernel = ctypes.WinDLL("kernel32")
        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_console_event)
        _kept_alive.append(handler)
        kernel.SetConsoleCtrlHandler(handler, True)
        kernel.SetProcessShutdownParameters(_FIRST_TO_BE_TOLD, 0)
        threading.Thread(target=_listen, args=[stop_and_wait], name="session", daemon=True).start()

    def _listen(stop_and_wait: Any) -> None:
        user = ctypes.WinDLL("user32")
        user.DefWindowProcW.argtypes = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
        user.DefWindowProcW.restype = wintypes.LPARAM

        def on_message(window: int, message: int, really: int, reason: int) -> int:
            if message == _WM_QUERYENDSESSION:
                return 1
            if message == _WM_ENDSESSION and really:
                stop_and_wait()
                return 0
            return int(user.DefWindowProcW(window, message, really, reason))

        window_class = _WindowClass(procedure=_Procedure(on_message), class_name=WINDOW_CLASS)
        if not user.RegisterClassW(ctypes.byref(window_class)):  # This process is listening already.
            return
        user.CreateWindowExW(0, WINDOW_CLASS, "Somnoscope", 0, 0, 0, 0, 0, None, None, None, None)
        message = wintypes.MSG()
        while user.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            user.DispatchMessageW(ctypes.byref(message))
