"""Which `lsl_api.cfg` is in force. liblsl takes the first that it can read and parse, and merges nothing."""

import os
import re
from pathlib import Path

from monitor.cli.checks.result import CheckResult, Verdict

_NAME = "lsl_api.cfg"
_SPELLING = (
    "Each line must be a [section], a key = value, or a comment with ; in its first column. No key may come twice.\n"
    "Save it as plain text, without a byte-order mark."
)


def check_config(liblsl_log: str) -> CheckResult:
    """liblsl's log, as it loads, says which files it rejects. It may be silent about the one that it takes."""
    named = os.environ.get("LSLAPICFG")
    if named and not Path(named).is_file():
        return CheckResult(Verdict.FAULT, f"LSLAPICFG names {named}, which is no file.", "Fix or unset LSLAPICFG.")
    places = _places()
    present = [place for place in places if os.path.isfile(place)]  # noqa: PTH113 (Path's raises in a closed folder.)
    if not present:
        return _without_a_file(places)
    first = Path(present[0]).absolute()
    try:
        content = first.read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        return CheckResult(Verdict.FAULT, f"{first} cannot be read: {error.strerror}.", "Fix its permissions.")
    usable = [place for place in present if not _rejection(place, liblsl_log)]
    if cause := _rejection(present[0], liblsl_log):
        instead = Path(usable[0]).absolute() if usable else "its defaults, which search the whole local network"
        return CheckResult(Verdict.FAULT, f"liblsl rejects {first}: {cause}.\nIt falls back to {instead}.", _SPELLING)
    lines = [f"{first} is in force, as LSLAPICFG names it." if named else f"{first} is in force."]
    others = dict.fromkeys(Path(place).absolute() for place in present)
    lines += [f"{other} is not read." for other in others if other != first]
    limits = _limits(content)
    return CheckResult(Verdict.NOTE if limits else Verdict.OK, "\n".join(lines), "\n".join(limits))


def _places() -> list[str]:
    """In liblsl's order, and spelled as its log spells them."""
    places = [os.environ.get("LSLAPICFG", ""), _NAME, f"{_home()}/lsl_api/{_NAME}", f"/etc/lsl_api/{_NAME}"]
    return [place for place in places if place]


def _home() -> str:
    """Unlike Python, liblsl prefers HOME on Windows too."""
    for name in ("HOME", "USERPROFILE"):
        if name in os.environ:
            return os.environ[name]
    return os.environ.get("HOMEDRIVE", "") + os.environ.get("HOMEPATH", "~")


def _rejection(place: str, liblsl_log: str) -> str:
    """Why liblsl rejects this file. Empty if it does not."""
    spelled = re.sub(r"[^\x00-\x7f]+", ".+", re.escape(place))  # On Windows the log is in a code page.
    if not re.search(f"Error trying to load config file {spelled}: ", liblsl_log):
        return ""
    stated = re.search(f"Error parsing config file '{spelled}': '(.*)', rolling back", liblsl_log)
    return stated[1] if stated else "one of its values is not allowed, such as that of IPv6 or ResolveScope"


def _without_a_file(places: list[str]) -> CheckResult:
    lines = ["There is none, so LSL searches the local network, which suits most labs. It looked for:"]
    lines += [f"  {Path(place).absolute()}" for place in places]
    for place in places:
        if os.path.isfile(f"{place}.txt"):  # noqa: PTH113
            cure = f"{Path(place).absolute()}.txt is not read. Take .txt off its name, which Windows may hide."
            return CheckResult(Verdict.NOTE, "\n".join(lines), cure)
    return CheckResult(Verdict.OK, "\n".join(lines))


def _limits(content: str) -> list[str]:
    """The settings that hide streams."""
    limits = []
    if _value(content, "ResolveScope") == "machine":
        limits.append("ResolveScope = machine hides other computers' streams, unless KnownPeers lists them.")
    session = _value(content, "SessionID")
    if session not in ("", "default"):
        limits.append(f"SessionID = {session} hides every stream whose sender has another SessionID.")
    return limits


def _value(content: str, key: str) -> str:
    found = re.search(rf"^\s*{key}\s*=(.*)", content, re.MULTILINE)
    return found[1].strip() if found else ""
