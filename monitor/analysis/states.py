"""The one way to cut a recording into states, and the one way to run a measure over them."""

import dataclasses
import logging
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from devices.block import Block, Signal, timed
from devices.errors import InputError
from monitor.analysis.cohort import Member
from monitor.analysis.typed_times import seconds_to
from monitor.measures.catalogue import KINDS
from monitor.measures.compiled import Floats
from monitor.offline.input_file import InputFile
from monitor.recording import schema
from monitor.recording.events import corrected_stages
from monitor.recording.reader import RecordingFile
from monitor.sleep.epochs import Epoch
from monitor.sleep.hypnogram import Span, StageSpans
from monitor.sleep.stages import THREE_STAGES, Stage
from monitor.staging.engine import stage_epochs
from monitor.staging.profile import Profile

log = logging.getLogger(__name__)
_Key = TypeVar("_Key", bound=Hashable)
_LONGEST_PIECE_S = 600.0
_SHORTEST_PIECE_S = 2.0


@dataclass(frozen=True)
class StateChunk:
    """Clean signal of one state: a row per channel."""

    state: Stage
    onset_s: float
    samples: Floats


@dataclass(frozen=True)
class Cut:
    member: Member
    signals: Sequence[Signal]
    epoch_s: float
    stages: list[Stage]  # As scored, one per epoch.
    states: list[Stage]  # As compared, and Unscored where the signal is bad.
    epochs: Sequence[Epoch] = ()
    circular: bool = False
    lights_off_s: float | None = None
    profile_name: str = ""

    @property
    def rate_hz(self) -> float:
        return self.signals[0].source.rate_hz

    def pieces(self) -> Iterator[StateChunk]:
        """As in González, the epoch on either side of a change of state is left out."""
        spans = self._steady_spans()
        by_channel = [_samples_of(spans, signal) for signal in self.signals]
        for span, *channels in zip(spans, *by_channel, strict=False):
            count = min(map(len, channels))
            if count >= span.duration_s * self.rate_hz - 2:
                yield StateChunk(span.stage, span.onset_s, np.array([samples[:count] for samples in channels]))

    def _steady_spans(self) -> list[Span]:
        """Bouts without their first and last epochs, in pieces that are short enough to hold."""
        compared = set(self.states)
        padded = [stage.within(compared) for stage in (self.stages[0], *self.stages, self.stages[-1])]
        steady = []
        for index, state in enumerate(self.states):
            nearby = {stage for stage in padded[index : index + 3] if stage.is_scored}
            steady.append(state if nearby == {state} else Stage.UNSCORED)
        spans = []
        for bout in StageSpans.regular(steady, self.epoch_s).bouts():
            for offset_s in np.arange(0, bout.duration_s, _LONGEST_PIECE_S).tolist():
                left_s = bout.duration_s - offset_s
                if bout.stage.is_scored and left_s >= _SHORTEST_PIECE_S:
                    spans.append(Span(bout.onset_s + offset_s, min(_LONGEST_PIECE_S, left_s), bout.stage))
        return spans

    def measured(
        self, probe: Callable[[StateChunk], Mapping[_Key, NDArray[Any]]], most_s: float = math.inf
    ) -> dict[Stage, dict[_Key, NDArray[Any]]]:
        """All that `probe` makes of each state's pieces, joined. At most `most_s` of each state is used."""
        found: dict[Stage, dict[_Key, list[NDArray[Any]]]] = defaultdict(lambda: defaultdict(list))
        used_s: dict[Stage, float] = defaultdict(float)
        for piece in self.pieces():
            left_s = min(most_s - used_s[piece.state], _LONGEST_PIECE_S)
            if left_s >= _SHORTEST_PIECE_S:
                samples = piece.samples[:, : round(left_s * self.rate_hz)]
                used_s[piece.state] += samples.shape[1] / self.rate_hz
                for key, values in probe(dataclasses.replace(piece, samples=samples)).items():
                    found[piece.state][key].append(values)
        joined = {}
        for state in Stage:
            if state in found:
                joined[state] = {key: np.concatenate(parts) for key, parts in found.pop(state).items()}
        return joined


def own_measure(typed: str | None, names: Iterable[str]) -> str | None:
    """The one of a profile's measures that this names. A kind of measure is not one, as it needs no profile."""
    wanted = (typed or "").lower().replace("-", "_")
    return None if wanted in KINDS else next((name for name in names if name.lower() == wanted), None)


def cut_into_states(
    member: Member, channels: Sequence[str], profile: Profile | None, all_stages: bool, measure: str | None = None
) -> Cut:
    input_file = member.input_file
    signals = _signals(input_file, channels)
    scoring = input_file.independent_scoring(signals[0])
    fitting = profile or input_file.fitting_profile(scoring)
    if measure := own_measure(measure, fitting.measures):  # Epochs carry only those that are not internal.
        shown = dataclasses.replace(fitting.measures[measure], internal=False)
        fitting = fitting.changed(measures={**fitting.measures, measure: shown})
    broken = set[int]()  # The epochs that lack samples in any channel.
    staged = []
    for signal in signals:
        staged.append(list(stage_epochs(_noting_nan(signal, fitting.epoch_s, broken), fitting, input_file.name)))
    if not staged[0]:
        raise InputError(
            f"{input_file.path} is shorter than one epoch of {fitting.epoch_s:g} s. Use a longer recording."
        )
    events = RecordingFile(input_file.path).events() if schema.is_recording(input_file.path) else []
    if scoring:
        stages = scoring.on_grid(fitting.epoch_s, len(staged[0]))
    else:
        log.warning(
            "%s has no scoring, so its states come from our own stager. That is circular: the stager tells "
            "states apart by these very measures. Give --scores for a result that means something.",
            input_file.path.name,
        )
        corrections = corrected_stages(events) if profile is None else {}
        stages = [corrections.get(epoch.onset_s, epoch.stage) for epoch in staged[0]]
    compared = () if all_stages else THREE_STAGES
    states = []
    for index, (stage, *epochs) in enumerate(zip(stages, *staged, strict=True)):
        is_clean = index not in broken and all(epoch.stage.is_scored for epoch in epochs)
        states.append(stage.within(compared) if is_clean else Stage.UNSCORED)
    lights_off_s = next((event.time_s for event in events if event.kind == "lights_off"), None)
    if member.lights_off:
        lights_off_s = seconds_to(member.lights_off, signals[0], f"Lights off for {input_file.path.name}")
    circular = scoring is None or scoring.exported
    return Cut(member, signals, fitting.epoch_s, stages, states, staged[0], circular, lights_off_s, fitting.name)


def _signals(input_file: InputFile, channels: Sequence[str | None]) -> list[Signal]:
    signals = []
    for channel in channels or [input_file.selection.channel]:
        selection = dataclasses.replace(input_file.selection, channel=channel)
        signals.append(dataclasses.replace(input_file, selection=selection).signal())
    if len({signal.source.rate_hz for signal in signals}) > 1:
        raise InputError(f"The channels of {input_file.path} differ in rate. Pick channels of one rate.")
    return signals


def _noting_nan(signal: Signal, epoch_s: float, broken: set[int]) -> Iterator[Block]:
    """The engine bridges a few missing samples. An analysis leaves their epochs out."""
    for onset_s, block in timed(signal.blocks()):
        if block.rate_hz != signal.source.rate_hz:
            raise InputError("Its rate changes part-way. Export it to EDF, which gives a file per rate.")
        missing_s = onset_s + np.flatnonzero(~np.isfinite(block.samples)) / block.rate_hz
        broken.update(np.unique(missing_s // epoch_s).astype(int).tolist())
        yield block


def _samples_of(spans: Sequence[Span], signal: Signal) -> Iterator[Floats]:
    """In one pass over the file, holding one span at a time."""
    index = 0
    parts = [np.empty(0)]
    for onset_s, block in timed(signal.blocks()):
        while index < len(spans):
            first = round((spans[index].onset_s - onset_s) * block.rate_hz)
            end = round((spans[index].end_s - onset_s) * block.rate_hz)
            parts.append(block.samples[max(0, first) : max(0, end)])
            if end > len(block.samples):
                break
            yield np.concatenate(parts)
            index += 1
            parts = [np.empty(0)]
    if index < len(spans):
        yield np.concatenate(parts)
