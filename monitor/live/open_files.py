"""A subject holds about twenty files and sockets open. macOS allows a process 256 unless it asks, and Linux 1024."""

import contextlib
import sys

_FOR_EACH_SUBJECT = 40
_FOR_THE_REST = 256


def allow_open_files(subjects: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _FOR_THE_REST + _FOR_EACH_SUBJECT * subjects
    if most != resource.RLIM_INFINITY:
        wanted = min(wanted, most)
    if allowed != resource.RLIM_INFINITY and allowed < wanted:
        with contextlib.suppress(OSError, ValueError):  # Whatever then fails to open says so.
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))
