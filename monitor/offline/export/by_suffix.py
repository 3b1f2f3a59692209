"""Chooses the export by the file's suffix."""

import json
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from devices.beside import blocks_with_others
from devices.block import Signal
from devices.errors import InputError
from devices.text import read_text
from monitor.offline.export import nwb, tables
from monitor.offline.export.edf import BDF, EDF, EdfPlan
from monitor.offline.export.output import check_free, new_file, save_text
from monitor.offline.export.subject_facts import SubjectFacts
from monitor.offline.export.summaries import SUMMARIES, bout_table
from monitor.offline.export.survey import tracks_by_rate
from monitor.offline.staged_recording import StagedRecording

log = logging.getLogger(__name__)
FORMATS = {
    ".csv": "Epoch table",
    ".tsv": "BIDS events",
    ".edf": "EDF+ signal and stages",
    ".bdf": "BDF+ signal and stages, at 24 bits",
    ".nwb": "NWB signal, stages and events",
    ".npy": "Exact samples",
}
EPOCHS = "epochs"


def check_export(out: Path, overwrite: bool, inputs: Iterable[Path] = (), table: str = EPOCHS) -> None:
    if out.suffix.lower() not in FORMATS:
        listing = ", ".join(f"{suffix} ({title})" for suffix, title in FORMATS.items())
        raise InputError(
            f"Cannot export to {out.name}. End the name in one of: {listing}. For a BIDS data set, give --bids."
        )
    if table != EPOCHS and table not in SUMMARIES:
        raise InputError(f'There is no table "{table}". Choose from: {", ".join((EPOCHS, *SUMMARIES))}.')
    if table != EPOCHS and out.suffix.lower() not in (".csv", ".tsv"):
        raise InputError(f"--table {table} writes a table, so end {out.name} in .csv.")
    if out.suffix.lower() == ".nwb":
        nwb.require_pynwb()
    check_free(out, overwrite, inputs)


def export(
    staged: StagedRecording,
    out: Path,
    overwrite: bool = False,
    table: str = EPOCHS,
    least_bout_s: float = 0.0,
    subject: SubjectFacts | None = None,
) -> list[Path]:
    """Returns the files written."""
    check_export(out, overwrite, table=table)
    suffix = out.suffix.lower()
    if suffix in (EDF.suffix, BDF.suffix):
        return _export_edf(staged, out, overwrite)
    if suffix == ".nwb":
        with new_file(out) as scratch:
            nwb.write_nwb(staged, subject or SubjectFacts(), scratch, out.name)
        return [out]
    if suffix == ".npy":
        return [export_samples(staged.signal, out)]
    if table == "bouts":
        _save_rows(bout_table(staged, least_bout_s), out, overwrite)
    elif table != EPOCHS:
        _save_rows(SUMMARIES[table](staged), out, overwrite)
    elif suffix == ".csv":
        _save_rows(tables.epoch_table(staged), out, overwrite)
    else:
        _save_rows(tables.bids_events(staged), out, overwrite)
        return [out, *_save_sidecar(staged, out.with_suffix(".json"), overwrite)]
    return [out]


def export_samples(signal: Signal, out: Path, with_others: bool = False) -> Path:
    """The EEG alone, or a column for it and for each of its other channels."""

    def pieces() -> Iterable[tuple[bool, np.ndarray]]:
        for block in blocks_with_others(signal) if with_others else signal.blocks():
            samples = np.column_stack((block.samples, *block.others)) if with_others else block.samples
            yield block.restart_s is not None, samples

    count = 0
    gaps = 0
    types = set()
    for after_gap, samples in pieces():
        gaps += after_gap and count > 0
        count += len(samples)
        types.add(samples.dtype)
    dtype = np.result_type(*types)
    shape = (count, 1 + len(signal.others)) if with_others else (count,)
    with new_file(out) as scratch, scratch.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": False, "shape": shape})
        for _, samples in pieces():
            file.write(samples.astype(dtype).tobytes())
    if with_others:
        log.info("Its columns are: %s.", ", ".join(each.source.channel for each in (signal, *signal.others)))
    if gaps:
        log.warning("The samples are joined across %d gaps. Export to .edf to keep their times.", gaps)
    return out


def _export_edf(staged: StagedRecording, out: Path, overwrite: bool) -> list[Path]:
    files = tracks_by_rate(staged.signal)
    paths = [out]
    if len(files) > 1:
        paths = [out.with_stem(f"{out.stem}_{tracks[0].part.rate_hz:g}Hz") for tracks in files]
    for path in paths:
        check_free(path, overwrite)
    for tracks, path in zip(files, paths, strict=True):
        with new_file(path) as scratch:
            EdfPlan(tracks, BDF if out.suffix.lower() == BDF.suffix else EDF).write(staged, scratch, path.name)
    return paths


def _save_rows(rows: Iterable[Sequence[str]], out: Path, overwrite: bool) -> None:
    with (
        new_file(out, overwrite) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        tables.write_rows(file, rows, "\t" if out.suffix.lower() == ".tsv" else ",")


def _save_sidecar(staged: StagedRecording, path: Path, overwrite: bool) -> list[Path]:
    """The user named only the table. A file of this name is replaced only if it is our own description of one."""
    if path.exists():
        present = read_text(path) if path.is_file() and path.stat().st_size > 0 else ""
        is_ours = tables.LABELLED_BY_US in present or tables.SCORING_EXPORTED_BY_US in present
        if not is_ours:
            log.warning("%s is not ours, so it is left as it is, and the table has no BIDS description.", path)
        if not (is_ours and overwrite):
            return []
    save_text(path, json.dumps(tables.bids_description(staged), indent=2), overwrite)
    return [path]
