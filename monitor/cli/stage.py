import functools
import itertools
import logging
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from monitor.cli import options as o

if TYPE_CHECKING:
    from monitor.offline.input_file import InputFile

log = logging.getLogger(__name__)


def stage(
    files: o.Files,
    profile: o.Profile,
    two_pass: o.TwoPass = False,
    channel: o.Channel = None,
    emg: o.Emg = None,
    also: o.Also = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the table here, not to standard output.")] = None,
    rate: o.Rate = None,
    stream: o.FileStream = None,
    dates: o.Dates = None,
    join: o.Join = False,
    jobs: o.Jobs = 1,
    overwrite: o.Overwrite = False,
) -> None:
    """Stage files as a live run would, or in two passes, and print the epoch table."""
    from devices.errors import InputError
    from monitor.cli.each_file import EachFile
    from monitor.offline.export import output, tables
    from monitor.offline.input_file import epoch_rows, listed_epoch_rows
    from monitor.staging.profile import load_profile

    chosen = load_profile(profile).changed(two_pass=two_pass)
    selection = o.selection(channel, rate, stream, emg, also, dates)
    input_files = o.input_files(files, selection, join=join)
    if out:
        output.check_free(out, overwrite, files)
        if out.suffix.lower() in (".somno", ".edf", ".npy", ".html"):
            raise InputError(f"stage writes a table, so end {out.name} in .csv. For other formats use export.")
    batch = EachFile(functools.partial(listed_epoch_rows, profile=chosen), input_files, jobs)
    if len(input_files) == 1:
        header = [*tables.epoch_columns(chosen), "settled", "stages_from"]
        body = epoch_rows(input_files[0], chosen)
    else:
        header = [*tables.epoch_columns(chosen), "file", "settled", "stages_from"]
        body = _with_file_names(batch)
    rows = itertools.chain([header], body)
    if out:
        with output.new_file(out, overwrite) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            tables.write_rows(file, rows, "\t" if out.suffix.lower() == ".tsv" else ",")
        log.info("Wrote %s", out)
    else:
        tables.write_rows(sys.stdout, rows)
    batch.exit_if_any_failed()


def _with_file_names(batch: "Iterable[tuple[InputFile, list[list[str]]]]") -> Iterator[list[str]]:
    """The column `file` comes before the last two, `settled` and `stages_from`."""
    from monitor.offline.export.tables import as_text

    for input_file, rows in batch:
        name = as_text(str(input_file.path))
        for row in rows:
            yield [*row[:-2], name, *row[-2:]]
