"""The detectors in a live run: what they see goes to the protocol first, and then to the marker stream."""

import math
from collections.abc import Callable

import numpy as np

from devices.block import Block
from devices.lsl.library import lsl_clock, steady_clock
from monitor.detectors.detection import Detection, EventKind
from monitor.detectors.gate import StageGate
from monitor.detectors.polarity import INVERTED_WARNING, Polarity, PolarityCheck
from monitor.detectors.settings import NOT_VALIDATED, Wiring, bands_of
from monitor.live.closed_loop import ClosedLoop
from monitor.live.outlets import Outlets
from monitor.live.rig import SubjectSettings
from monitor.live.sample_saver import SampleSaver, TimedBlock
from monitor.live.stream_delay import StreamDelay
from monitor.protocol.lookout import Lookout, unit_warning
from monitor.protocol.orders import RuleId
from monitor.protocol.rules import Rule
from monitor.sleep.epochs import Reading

_TO_THE_OUTPUT_S = 0.003  # For an order to reach the output process.
_BACKLOG_S = 0.25  # A block that has waited so long, as at the start, says nothing about those to come.
# In cycles of the slow band's middle, which for a person last a second.
_LONG_DELAY = 0.12
_LONGEST_DELAY = 0.4  # A forecast further ahead is little better than chance, so the stimulus is dropped.


class LiveDetection:
    """A subject's detectors, on its stream's staging thread."""

    def __init__(
        self,
        settings: SubjectSettings,
        species: str,
        wiring: Wiring,
        saver: SampleSaver,
        loop: ClosedLoop,
        outlets: Outlets,
        warn: Callable[[str], None],
    ) -> None:
        self.delay = StreamDelay()
        self._settings = settings
        self._species = species
        self._wiring = wiring
        self._saver = saver
        self._loop = loop
        self._outlets = outlets
        self._warn = warn
        self._locked = [rule for rule in settings.trigger if rule.is_phase_locked]
        self.is_urgent = any(rule.when in tuple(EventKind) for rule in settings.trigger)  # It cannot wait for a tick.
        self._cycle_s = 1 / math.sqrt(math.prod(bands_of(species).slow_hz))
        self._lookout: Lookout | None = None
        self._gate = StageGate()
        self._polarity = PolarityCheck()
        self._warned: set[str] = set()

    def warm_up(self) -> None:
        """Load or compile the kernels while the stream is still being looked for."""
        noise = np.random.default_rng(0).standard_normal(30 * 256)
        Lookout(self._locked, self._species, self._wiring, "").push(Block(noise, 256.0))

    def push(self, block: Block) -> None:
        """A block must not reach past a tick, so that each event meets the stage of its own time."""
        self._lookout = self._lookout or self._start()
        events, detections = self._lookout.push(block)
        for event in events:
            self._loop.notice(self._settings.name, event, event.time_s)
            if event.kind != EventKind.SLOW_WAVE and self._gate.stage_of(EventKind(event.kind), event.time_s):
                self._outlets.mark(f"detection:{event.kind}", self._saver.lsl_s_at(event.time_s))
        for detection in detections:
            if detection.kind is EventKind.SLOW_WAVE and self._gate.stage_of_whole(detection):
                self._take_slow_wave(detection)

    def note_stage(self, reading: Reading) -> None:
        self._gate.note(reading.time_s, reading.stage)

    def measure_delay(self, timed_block: TimedBlock) -> None:
        """A stream that is sped up drives no phase-locked device, so it is decided on as a rehearsal is."""
        if not (self._lookout and self._locked and self._saver.speed == 1):
            return
        timing = timed_block.timing
        is_backlog = steady_clock() - timing.steady_s > _BACKLOG_S
        if is_backlog or not self.delay.add(timing.lsl_times, lsl_clock()):
            return
        delay_s = min(self.delay.delay_s, _LONGEST_DELAY * self._cycle_s)
        self._lookout.allow_for({rule.name: delay_s + self._output_s(rule) for rule in self._locked})
        if self.delay.is_known and delay_s > _LONG_DELAY * self._cycle_s:
            self._warn_once(
                "delay",
                f"Samples are up to {1000 * self.delay.delay_s:.0f} ms old when they arrive, which is too late for "
                "good phase locking: stimuli will miss their phase or be dropped. Have the sender push chunks of "
                "30 ms or less.",
            )

    def _output_s(self, rule: Rule) -> float:
        return _TO_THE_OUTPUT_S + self._loop.state(RuleId(self._settings.name, rule.name)).lead_s

    def _start(self) -> Lookout:
        unit = self._saver.source.unit if self._saver.source else ""
        self._warn(unit_warning(self._locked, unit))
        self._warn("" if self._species == "human" else NOT_VALIDATED)
        return Lookout(self._locked, self._species, self._wiring, unit)

    def _take_slow_wave(self, wave: Detection) -> None:
        self._outlets.mark(f"detection:{wave.kind}", self._saver.lsl_s_at(wave.peak_s))
        self._polarity.add(wave)
        if self._species == "human" and self._polarity.verdict is Polarity.INVERTED:
            self._warn_once("polarity", INVERTED_WARNING)

    def _warn_once(self, subject: str, text: str) -> None:
        if subject not in self._warned:
            self._warned.add(subject)
            self._warn(text)
