import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from monitor.cli.checks.result import CheckResult, Verdict
from monitor.cli.messages import printable

_MARGIN = 24


def doctor(
    folder: Annotated[Path, Option(metavar="DIR", help="Where recordings will go.")] = Path(),
    wait: Annotated[float, Option(metavar="S", min=0.1, max=600, help="How long to look for streams.")] = 1.5,
) -> None:
    """Check this computer's set-up, and say how to fix what is wrong. Exits with 1 if there is a fault."""
    faults = []
    for subject, finding in _findings(folder, wait):
        print(printable(_described(subject, finding)), flush=True)
        if finding.verdict is Verdict.FAULT:
            faults.append(subject)
    if faults:
        print(f"\nTo be fixed: {', '.join(faults)}.")
        raise Exit(1)
    print("\nNo faults found.")


def _findings(folder: Path, wait_s: float) -> Iterator[tuple[str, CheckResult]]:
    from monitor.cli.checks import computer, lsl, lsl_config, qt, sound

    loading = lsl.load_liblsl()
    library = lsl.check_library(loading)
    yield "liblsl", library
    yield "Qt", qt.check_qt()
    yield "Kernel cache", computer.check_kernel_cache()
    config = lsl_config.check_config(loading.errors)
    yield "lsl_api.cfg", config
    if Verdict.FAULT in (library.verdict, config.verdict):
        # A search would go by settings that the lab did not choose, perhaps to the whole network.
        yield "Streams", CheckResult(Verdict.SKIPPED, "None are looked for until LSL is fixed.")
    else:
        yield "Streams", lsl.check_streams(wait_s)
    yield "Serial ports", computer.check_serial_ports()
    yield "Sound cards", sound.check_sound_cards()
    yield "Disk space", computer.check_disk(folder)


def _described(subject: str, finding: CheckResult) -> str:
    text = f"{finding.text}\n{finding.cure}".strip()
    heading = f"{finding.verdict:<10}{subject}".ljust(_MARGIN)
    return heading + textwrap.indent(text, " " * _MARGIN).lstrip()
