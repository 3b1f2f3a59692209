"""From a file, an MNE `Raw` or an array to stages, and from a scoring to the same."""

import dataclasses
import functools
import logging
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devices.beside import with_channels
from devices.block import Signal
from devices.clock import Clock
from devices.errors import InputError, require_file
from devices.files.selection import Selection
from monitor.api.arguments import as_channel, as_number, as_optional_text, as_path, naming_keywords, wrong_type
from monitor.api.hypnogram import Hypnogram, HypnogramParts, hypnogram_of
from monitor.offline.annotated_lights import annotated_lights, lights_among
from monitor.offline.channels import open_channels, open_signal
from monitor.offline.species import guess_profile
from monitor.offline.staged_recording import StagedRecording, load_staged, staged_afresh
from monitor.recording import schema
from monitor.recording.reader import RecordingFile
from monitor.scorings.options import ScoringOptions
from monitor.sleep.epochs import Epoch
from monitor.sleep.grid import StageGrid
from monitor.sleep.stages import stage_set
from monitor.staging.engine import stage_epochs
from monitor.staging.profile import Profile, as_profile, load_profile

if TYPE_CHECKING:
    import mne

log = logging.getLogger(__name__)


def stage(
    source: "str | Path | mne.io.BaseRaw | ArrayLike",
    profile: Profile | str | Path = "human",
    *,
    channel: str | int | None = None,
    emg: str | int | ArrayLike | None = None,
    rate_hz: float | None = None,
    two_pass: bool = False,
) -> Hypnogram:
    """Stage one EEG channel of a file, an MNE `Raw` or an array.

    Parameters
    ----------
    source : str, Path, mne.io.Raw or array
        Any file that `somnoscope stage` reads, a `Raw`, or the samples of one channel or of several. Unit and gain
        do not matter. Annotations such as "Lights off" and "Lights on" bound the statistics.
    profile : str, Path or Profile
        "human", "human-mspe", "mouse", "rat", or a profile of your own.
    channel : str or int, optional
        A label, a number from 1, or a derivation such as "C4-M1". By default, the EEG best placed for staging.
    emg : str, int or array, optional
        The muscle channel, which the rodent profiles use. Beside an array, it may be an array of the same length.
    rate_hz : float, optional
        The sampling rate of an array, or of a file that states none.
    two_pass : bool
        Stage with the whole recording in view. Otherwise the stages are those that a live run would have given.

    Returns
    -------
    Hypnogram

    Raises
    ------
    InputError
        If the signal cannot be read or staged.
    TypeError
        If an argument has the wrong type.

    Examples
    --------
    >>> import mne
    >>> raw = mne.io.read_raw("night.edf", verbose="error")
    >>> hypnogram = somnoscope.stage(raw, "human", channel="EEG")
    >>> len(hypnogram)
    20
    >>> somnoscope.stage(raw.get_data()[0], rate_hz=256)
    <Hypnogram of the array: 20 epochs of 30 s, 10 min, model-labelled (live)>
    """
    if not isinstance(two_pass, bool | np.bool_):
        raise wrong_type("two_pass", "True or False", two_pass)
    chosen = as_profile(profile).changed(two_pass=True) if two_pass else as_profile(profile)
    is_path = isinstance(source, str | os.PathLike)
    is_array = not (is_path or _is_raw(source))
    muscle = _as_samples(emg, "emg", "a label, a number or an array") if is_array and np.ndim(emg) else None  # type: ignore[arg-type]
    with naming_keywords():
        selection = _selection(channel, rate_hz, emg if muscle is None else None)
        if is_path:
            staged = _staged_file(as_path(source), selection, chosen)
        elif is_array:
            samples = _as_samples(source, "source", "a path, an MNE Raw or an array of numbers")
            staged = _staged_array(samples, muscle, selection, chosen)
        else:
            staged = _staged_raw(source, selection, chosen)
    if not staged.epochs:
        raise InputError(
            f"The signal lasts {staged.signal.duration_s:g} s, less than one epoch of {chosen.epoch_s:g} s. "
            "Use a longer one, and check its rate."
        )
    for text in dict.fromkeys(event.text for event in staged.events if event.kind == "warning"):
        log.warning("%s: %s", staged.path.name, text)
    return hypnogram_of(staged)


def stage_file(
    path: str | Path,
    profile: Profile | str | Path,
    *,
    channel: str | int | None = None,
    rate_hz: float | None = None,
    emg: str | int | None = None,
) -> list[Epoch]:
    """Stage a file just as a live run would have, and give its epochs. `stage` gives a `Hypnogram` instead.

    Parameters
    ----------
    path : str or Path
        Any file that `somnoscope stage` reads.
    profile : str, Path or Profile
        "human", "human-mspe", "mouse", "rat", or a profile of your own.
    channel, emg : str or int, optional
        A label, a number from 1, or a derivation such as "C3-M2".
    rate_hz : float, optional
        The sampling rate of a file that states none.

    Returns
    -------
    list of Epoch
        One for each whole epoch, timed in seconds from the first sample.

    Examples
    --------
    >>> epochs = somnoscope.stage_file("mouse.edf", "mouse", channel="EEG")
    >>> [epoch.onset_s for epoch in epochs[:3]]
    [0.0, 4.0, 8.0]
    """
    chosen = as_profile(profile)
    signal = open_signal(as_path(path), _selection(channel, rate_hz, emg))
    return list(stage_epochs(signal.blocks(), chosen))


def read_scoring(
    path: str | Path,
    *,
    codes: str | None = None,
    epoch_s: float | None = None,
    column: str | int | None = None,
    dates: str | None = None,
) -> Hypnogram:
    """Read a scoring: a table or sheet, EDF+ annotations, or the XML of NSRR or Profusion.

    Parameters
    ----------
    path : str or Path
        Any file that `--scores` takes.
    codes : str, optional
        What its labels mean, such as "1=Wake,2=NREM,3=REM", or a preset such as "accusleep".
    epoch_s : float, optional
        The length of its epochs, if it states none.
    column : str or int, optional
        Its column of stages, by name or by number.
    dates : str, optional
        "dmy" or "mdy", where a date such as 03/04/2024 could be either.

    Returns
    -------
    Hypnogram
        On the scoring's own epochs.

    Examples
    --------
    >>> somnoscope.read_scoring("night_events.tsv").to_dataframe()["stage"].unique().tolist()
    ['Wake', 'N2']
    """
    from monitor.scorings import find_and_read

    path = as_path(path)
    with naming_keywords():
        require_file(path)
        options = ScoringOptions(
            as_optional_text(codes, "codes"),
            as_number(epoch_s, "epoch_s"),
            as_channel(column, "column"),
            as_optional_text(dates, "dates"),
        )
        scoring = find_and_read.read_scoring(path, options)
    for doubt in scoring.doubts:
        log.warning("%s", doubt)
    stages = stage_set(scoring.stages)
    parts = HypnogramParts(
        name=path.name,
        grid=StageGrid.of_scoring(scoring, options.epoch_s).within(stages),
        stages=stages,
        species=load_profile(guess_profile(path, scoring).profile).species,
        stages_from="export" if scoring.exported else "scoring",
        lights=annotated_lights(path),
        clock=Clock.starting(scoring.start),
        start=scoring.start,
    )
    return Hypnogram(parts)


def _selection(channel: object, rate_hz: object, emg: object) -> Selection:
    return Selection(as_channel(channel, "channel"), as_number(rate_hz, "rate_hz"), emg=as_channel(emg, "emg"))


def _is_raw(source: object) -> bool:
    """Whoever has a `Raw` has imported MNE, so we need not."""
    return "mne" in sys.modules and isinstance(source, sys.modules["mne"].io.BaseRaw)


def _as_samples(given: Any, name: str, wanted: str) -> NDArray[Any]:
    samples = np.asarray(given) if isinstance(given, list | tuple) or hasattr(given, "__array__") else np.array(None)
    if samples.dtype.kind not in "iuf" or samples.ndim == 0:
        raise wrong_type(name, wanted, given)
    if samples.ndim > 2:
        raise InputError(f"{name} has {samples.ndim} dimensions. Give one channel, or channels by samples.")
    return np.where(np.ma.getmaskarray(given), np.nan, samples) if np.ma.is_masked(given) else samples


def _staged_file(path: Path, selection: Selection, profile: Profile) -> StagedRecording:
    signal = open_signal(path, selection)
    if schema.is_recording(path) and (own := RecordingFile(path).profile).species != profile.species:
        log.warning('%s was recorded with profile "%s", and is staged with "%s".', path.name, own.name, profile.name)
    return load_staged(path, signal, profile)


def _staged_raw(raw: Any, selection: Selection, profile: Profile) -> StagedRecording:
    from devices.files.through_mne import signal_of_raw

    name = Path("the Raw")
    signal = open_channels(name, selection, functools.partial(signal_of_raw, raw))
    if "synthetic" in (raw.info["description"] or "").lower():
        signal = dataclasses.replace(signal, source=dataclasses.replace(signal.source, synthetic=True))
    notes = raw.annotations
    lights = lights_among(zip((notes.onset - raw.first_time).tolist(), notes.description, strict=True))
    staged = staged_afresh(name, signal, profile, lights)
    return dataclasses.replace(staged, path=Path(raw.filenames[0])) if any(raw.filenames[:1]) else staged


def _staged_array(
    samples: NDArray[Any], muscle: NDArray[Any] | None, selection: Selection, profile: Profile
) -> StagedRecording:
    from devices.files.arrays import signal_of_array

    name = Path("the array")
    if selection.rate_hz is None:
        raise InputError("An array does not state its sampling rate. Give it with rate_hz=, in Hz.")
    signal: Signal = open_channels(name, selection, functools.partial(signal_of_array, samples))
    if muscle is not None:
        emg = signal_of_array(muscle, Path("emg"), dataclasses.replace(selection, channel=None))
        if emg.duration_s != signal.duration_s:
            raise InputError(
                f"The EMG lasts {emg.duration_s:g} s and the EEG {signal.duration_s:g} s. Give one length."
            )
        signal = with_channels(signal, emg)
    return staged_afresh(name, signal, profile, [])
