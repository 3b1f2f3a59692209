"""The public `Hypnogram`."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from devices.block import Signal, Source, has_date
from devices.clock import Clock
from devices.errors import InputError, install_line
from monitor.analysis.stage_tables import bouts_table, statistics_table
from monitor.api.arguments import as_number, wrong_type
from monitor.calibration.agreement import compare
from monitor.offline.staged_recording import StagedRecording
from monitor.scorings.alignment import Aligner
from monitor.sleep.bouts import SMOOTHING_CAUTION, find_bouts
from monitor.sleep.durations import spoken_text
from monitor.sleep.epochs import Epoch, Event
from monitor.sleep.grid import StageGrid
from monitor.sleep.periods import LIGHTS, periods_in_bed
from monitor.sleep.stages import Stage
from monitor.sleep.statistics import sleep_statistics

if TYPE_CHECKING:
    import mne
    import pandas as pd
    from matplotlib.axes import Axes

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class HypnogramParts:
    """Plain data, so that a hypnogram can be pickled, and keeps no signal alive."""

    name: str
    grid: StageGrid
    stages: tuple[Stage, ...]
    species: str
    stages_from: str
    lights: Sequence[Event]
    clock: Clock
    start: datetime | None
    synthetic: bool = False
    epochs: Sequence[Epoch] = ()

    @property
    def epoch_s(self) -> float:
        return self.grid.epoch_s


class Hypnogram:
    """The stages of a recording, epoch by epoch, from the stager or from a scoring.

    `stage`, `read_scoring` and `Recording.hypnogram` each return one. Times are in seconds from the first sample.

    Examples
    --------
    >>> hypnogram = somnoscope.read_scoring("night_events.tsv")
    >>> hypnogram
    <Hypnogram of night_events.tsv: 20 epochs of 30 s, 10 min, from a scoring>
    >>> len(hypnogram), hypnogram.epoch_s
    (20, 30.0)
    """

    def __init__(self, _parts: HypnogramParts) -> None:
        if not isinstance(_parts, HypnogramParts):
            raise TypeError("A Hypnogram is made by stage(), read_scoring() or Recording.hypnogram().")
        self._parts = _parts
        self._grid = _parts.grid

    def __len__(self) -> int:
        return len(self._grid)

    def __repr__(self) -> str:
        length = f"{len(self)} epochs of {self.epoch_s:g} s, {spoken_text(len(self) * self.epoch_s)}"
        return f"<Hypnogram of {self._parts.name}: {length}, {self._origin}>"

    @property
    def epoch_s(self) -> float:
        """The length of an epoch."""
        return float(self._grid.epoch_s)

    @property
    def start(self) -> datetime | None:
        """The clock time of second 0, if it is known."""
        return self._parts.start

    def to_dataframe(self) -> "pd.DataFrame":
        """Give a row for each epoch.

        Returns
        -------
        pandas.DataFrame
            `onset_s`, `duration_s`, `stage` with any correction, and `reviewed`, which is true where a person gave
            the stage. The stager's epochs also have `machine_stage`, `confidence`, `settled`, `reason`, each stage's
            probability as `p_wake` and so on, and the profile's measures. `utc` is there if the date is known.

        Examples
        --------
        >>> epochs = somnoscope.stage("night.edf").to_dataframe()
        >>> epochs["onset_s"].tolist()[15], epochs["stage"][15]
        (450.0, 'N2')
        """
        import pandas as pd

        grid = self._grid
        stages = [stage.value for stage in grid.stages()]
        frame = pd.DataFrame({"onset_s": grid.onsets_s, "duration_s": self.epoch_s, "stage": stages})
        if epochs := self._parts.epochs:
            places = [round(epoch.onset_s / grid.epoch_s) for epoch in epochs]
            frame = frame.join(pd.DataFrame([_epoch_cells(epoch, self._parts.stages) for epoch in epochs], places))
        frame["reviewed"] = grid.scored & ~grid.holds(Stage.UNSCORED)
        if has_date(self.start):
            moments_s = [self._parts.clock.utc_s(onset_s) for onset_s in grid.onsets_s.tolist()]
            frame["utc"] = pd.to_datetime(moments_s, unit="s", utc=True).round("ms")
        return frame.assign(stages_from=self._parts.stages_from, synthetic=self._parts.synthetic)

    def statistics(self) -> "pd.DataFrame":
        """Give the AASM sleep statistics for each period between lights off and lights on.

        Without marks of the lights, the one period is the whole recording. Sleep onset is the first epoch of sleep
        that a person scored, or the first of two settled ones from the stager.

        Returns
        -------
        pandas.DataFrame
            A row for each period, with the columns of a summary's `statistics.csv`: `tib_min`, `tst_min`, `sol_min`,
            `waso_min`, `rem_latency_min`, `efficiency_pct`, the minutes of each stage, and `unstaged_min`.

        Examples
        --------
        >>> somnoscope.read_scoring("night_events.tsv").statistics()[["tib_min", "tst_min", "sol_min"]]
           tib_min  tst_min  sol_min
        0     10.0      6.0      4.0
        """
        import pandas as pd

        parts = self._parts
        periods = [sleep_statistics(period) for period in periods_in_bed(parts.grid, parts.lights, parts.species)]
        return pd.DataFrame(statistics_table(periods, parts.stages, parts.species))

    def bouts(self, least_s: float = 0.0) -> "pd.DataFrame":
        """Give a row for each unbroken run of wake or of one stage of sleep.

        The stager's smoothing hides brief bouts, so compare its counts only with counts from the same stager.

        Parameters
        ----------
        least_s : float
            A bout shorter than this joins the one before it.

        Returns
        -------
        pandas.DataFrame
            `stage`, `onset_s`, `duration_s`, and `complete`, which is false where the bout borders on time without a
            stage or on an end of the recording.

        Examples
        --------
        >>> somnoscope.read_scoring("night_events.tsv").bouts()
          stage  onset_s  duration_s  complete
        0  Wake      0.0       240.0     False
        1    N2    240.0       360.0     False
        """
        import pandas as pd

        table = pd.DataFrame(bouts_table(find_bouts(self._grid, as_number(least_s, "least_s") or 0.0)))
        if self._parts.epochs:
            table.attrs["caution"] = SMOOTHING_CAUTION
        return table

    def agreement(self, other: "Hypnogram") -> dict[str, Any]:
        """Compare these stages with a reference, such as a person's scoring.

        The two are lined up by their start times where both have one, and otherwise by their first second. Each
        epoch here is held against the stage that covers most of it there. Epochs that the reference leaves without
        a stage are left out, and those without a stage here count as wrong. Corrections count as they stand.

        Parameters
        ----------
        other : Hypnogram
            The reference.

        Returns
        -------
        dict
            What `somnoscope evaluate --json` prints: `kappa`, `accuracy`, `epochs`, `declined`, `left_out`,
            `onset_error_s`, `sensitivity`, `precision`, and `confusion` by the reference's stage and then by ours.

        Examples
        --------
        >>> scoring = somnoscope.read_scoring("night_events.tsv")
        >>> agreement = somnoscope.stage("night.edf").agreement(scoring)
        >>> agreement["epochs"], agreement["kappa"] > 0.5
        (20, True)
        """
        if not isinstance(other, Hypnogram):
            raise wrong_type("agreement()", 'a Hypnogram, such as read_scoring("night.xml")', other)
        reference = other._grid.hypnogram().shifted(self._time_of(other) - self._grid.start_s)
        agreement = compare(self._grid.stages(), reference, self._parts)
        if not agreement.epochs:
            raise InputError(
                f"{other._parts.name} scores none of the epochs of {self._parts.name}. "
                "Check that they belong together, and check their start times."
            )
        if self._parts.epochs and other._parts.stages_from == "export":
            log.warning("%s was exported by Somnoscope, so this comparison may be circular.", other._parts.name)
        found: dict[str, Any] = _with_plain_keys(agreement.as_json())
        return found

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the hypnogram. Provisional stages are pale, and dotted lines mark the lights.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new pyplot figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its x axis counts seconds from the first sample, and is labelled by the clock where that is known.

        Examples
        --------
        >>> ax = somnoscope.stage("night.edf").plot()
        >>> ax.figure.savefig("hypnogram.pdf")
        """
        from matplotlib.axes import Axes

        from monitor.analysis.hypnogram_plot import draw_hypnogram, draw_time_axis, time_axis_label

        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(figsize=(9, 2.4), layout="constrained")
        elif not isinstance(ax, Axes):
            raise wrong_type("ax", "matplotlib's Axes", ax)
        parts = self._parts
        draw_hypnogram(ax, parts.grid, parts.stages, parts.lights)
        draw_time_axis(ax, parts.clock, max(parts.grid.end_s, self.epoch_s), most_ticks=10)
        ax.set_xlabel(time_axis_label(parts.clock))
        ax.set_title(f"{parts.name}, {self._origin}", fontsize="medium", loc="left", parse_math=False)
        return ax

    def to_mne(self) -> "mne.Annotations":
        """Give the stages as MNE's annotations, for `raw.set_annotations`.

        Returns
        -------
        mne.Annotations
            One for each bout, named for its stage and timed from the first sample. Bad signal is `BAD_Artefact` or
            `BAD_NoSignal`, which MNE leaves out of its analyses.

        Examples
        --------
        >>> annotations = somnoscope.read_scoring("night_events.tsv").to_mne()
        >>> annotations.description.tolist(), annotations.onset.tolist()
        (['Wake', 'N2'], [0.0, 240.0])
        """
        bouts = [bout for bout in self._grid.hypnogram().bouts() if bout.stage is not Stage.UNSCORED]
        names = [bout.stage.value if bout.stage.is_scored else f"BAD_{bout.stage}" for bout in bouts]
        return load_mne().Annotations([bout.onset_s for bout in bouts], [bout.duration_s for bout in bouts], names)

    @property
    def _origin(self) -> str:
        origins = {"scoring": "from a scoring", "export": "from an export of Somnoscope"}
        origin = origins.get(self._parts.stages_from, f"model-labelled ({self._parts.stages_from})")
        return f"{origin}, on synthetic EEG" if self._parts.synthetic else origin

    def _time_of(self, other: "Hypnogram") -> float:
        """Where its second 0 lies on our axis, by the rules that place a scoring on a signal."""
        parts = self._parts
        ours = Signal(
            Source(parts.name, "", 1), parts.grid.end_s, lambda: iter(()), parts.start, read_clock=lambda: parts.clock
        )
        return Aligner(Path(other._parts.name), ours).of_start(other.start)


def hypnogram_of(staged: StagedRecording) -> Hypnogram:
    signal = staged.signal
    parts = HypnogramParts(
        name=staged.path.name,
        grid=staged.grid,
        stages=staged.stages,
        species=staged.profile.species,
        stages_from=staged.stages_from,
        lights=[event for event in staged.events if event.kind in LIGHTS],
        clock=signal.clock,
        start=signal.start,
        synthetic=signal.source.synthetic,
        epochs=staged.epochs,
    )
    return Hypnogram(parts)


def load_mne() -> Any:
    try:
        import mne
    except ImportError:
        raise ImportError(f"This needs MNE. Install it with: {install_line('mne')}") from None
    return mne


def _epoch_cells(epoch: Epoch, stages: Sequence[Stage]) -> dict[str, object]:
    chances = {f"p_{stage.lower()}": epoch.probabilities.get(stage, float("nan")) for stage in stages}
    return {
        **epoch.measures,
        "confidence": epoch.confidence,
        **chances,
        "reason": epoch.reason,
        "machine_stage": epoch.stage.value,
        "settled": epoch.settled,
    }


def _with_plain_keys(value: Any) -> Any:
    """A stage prints as its name, and not as a member of an enum."""
    return {str(key): _with_plain_keys(each) for key, each in value.items()} if isinstance(value, dict) else value
