"""Whether liblsl loads, and which streams it sees."""

import os
import sys
from pathlib import Path

from devices.amplifiers import StreamDescription
from devices.errors import install_line
from devices.lsl.resolver import NO_STREAMS_ADVICE, list_streams
from monitor.cli.checks.child import Attempt, attempt
from monitor.cli.checks.result import CheckResult, Verdict

# Asking for the protocol makes liblsl read its configuration, and log what it rejects. It opens no socket.
_LOAD = """
import sys
try:
    import pylsl
except Exception as error:
    sys.exit(str(error).splitlines()[0].partition(" Please ")[0])
pylsl.protocol_version()
major, minor = divmod(pylsl.library_version(), 100)
print(f"Version {major}.{minor}, from {pylsl.lib.libpath}")
"""


def load_liblsl() -> Attempt:
    return attempt(_LOAD)


def check_library(loading: Attempt) -> CheckResult:
    named = os.environ.get("PYLSL_LIB")
    if not loading.succeeded:
        text = f"It cannot be loaded: {loading.last_error}.\nCommands that work on files do not need it."
        return CheckResult(Verdict.FAULT, text, _cure(named))
    if named and not Path(named).is_file():
        return CheckResult(Verdict.NOTE, loading.output, f"PYLSL_LIB names {named}, which is no file. Fix or unset it.")
    return CheckResult(Verdict.OK, loading.output)


def check_streams(wait_s: float) -> CheckResult:
    found = list_streams(wait_s)
    if not found:
        cure = f"{NO_STREAMS_ADVICE}\nTo try without hardware: somnoscope demo"
        return CheckResult(Verdict.NOTE, f"None answered in {wait_s:g} s.", cure)
    listing = "\n".join(map(_described, found))
    if all(stream.refusal for stream in found):
        return CheckResult(Verdict.NOTE, listing, "Switch on the EEG output of the amplifier's software.")
    return CheckResult(Verdict.OK, listing)


def _cure(named: str | None) -> str:
    if named and Path(named).is_file():
        return f"PYLSL_LIB names {named}. Unset it, or point it at a liblsl that was built for this computer."
    reinstall = install_line('--force-reinstall --no-deps "pylsl<1.19"')
    if sys.platform == "win32":
        return f"Install Microsoft's Visual C++ Redistributable. If that does not help: {reinstall}"
    return (
        "pylsl brings no liblsl for ARM or for older Linux. There, run: conda install -c conda-forge liblsl\n"
        "Or build it from github.com/sccn/liblsl, and set PYLSL_LIB to its path.\n"
        f"Elsewhere: {reinstall}"
    )


def _described(stream: StreamDescription) -> str:
    rate = f"{stream.rate_hz:g} Hz" if stream.rate_hz else "irregular"
    line = f'"{stream.name}" on {stream.host}: {stream.type or "no type"}, {rate}, {len(stream.labels)} channel(s).'
    return f"{line} It cannot be staged: {stream.refusal}." if stream.refusal else line
