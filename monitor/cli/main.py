"""The `somnoscope` command."""

import threading
from typing import Annotated

import typer

from devices.errors import InputError
from monitor.cli import (
    analyse,
    bridge,
    calibrate,
    control,
    demo,
    doctor,
    evaluate,
    export,
    messages,
    profiles,
    record,
    rehearse,
    replay,
    report,
    stage,
    status,
    streams,
    summary,
    view,
    watch,
)
from monitor.cli.repeated_flags import StrictGroup
from monitor.cli.stopping import stop_on_signals

app = typer.Typer(
    cls=StrictGroup,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _command in (
    demo.demo,
    streams.streams,
    watch.watch,
    record.record,
    status.status,
    control.control,
    view.view,
    replay.replay,
    rehearse.rehearse,
    stage.stage,
    evaluate.evaluate,
    calibrate.calibrate,
    profiles.profiles,
    export.export,
    report.report,
    summary.summary,
    analyse.analyse,
    doctor.doctor,
):
    app.command()(_command)
app.add_typer(bridge.bridge)


@app.callback(invoke_without_command=True)
def somnoscope(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """Real-time sleep staging from one EEG channel. With no command, opens the desktop app.

    A research tool, not a medical device.
    """
    if version:
        import importlib.metadata

        print(f"somnoscope {importlib.metadata.version('somnoscope')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from monitor.ui.start_qt import start_qt

        start_qt("Without one, somnoscope record does the same job; see somnoscope --help.")
        from monitor.ui.application import show_start

        with messages.as_a_log():
            show_start(stop_on_signals(threading.Event()))


def run_command(arguments: list[str] | None = None) -> int:
    """Returns the exit status."""
    messages.set_up()
    try:
        app(arguments, prog_name="somnoscope")
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else int(ending.code is not None)
    except InputError as error:
        messages.fail(str(error))
        return 2
    except OSError as error:
        subject = f"{error.filename}: " if error.filename else ""
        messages.fail(f"{subject}{error.strerror or error}. Check the path, its permissions and the disk.")
        return 2
    except MemoryError:
        messages.fail("The computer ran out of memory. Use fewer --jobs, or convert the file to EDF.")
        return 1
    return 0
