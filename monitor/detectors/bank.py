"""The detectors together: blocks of samples in, sightings and detections out.

Like the engine they have no thread, clock, file or widget, and give the same answer at any chunk size. They know no
stage: whoever uses them applies the gate in `gate.py`.
"""

from devices.block import Block
from devices.units import microvolts_in
from monitor.detectors.arousals import ArousalDetector
from monitor.detectors.detection import Aim, DetectorResults
from monitor.detectors.front_end import FrontEnd
from monitor.detectors.phase_forecast import PhaseForecaster
from monitor.detectors.settings import Wiring, bands_of
from monitor.detectors.slow_waves import SlowWaveDetector
from monitor.detectors.spindles import SpindleDetector


class Detectors:
    def __init__(self, species: str, wiring: Wiring, unit: str) -> None:
        self.aims: dict[str, Aim] = {}  # By any name. They may change between blocks.
        self._bands = bands_of(species)
        self._wiring = wiring
        self._microvolts = microvolts_in(unit)
        self._front: FrontEnd | None = None
        self._rate_hz = 0.0
        self._end_s = 0.0

    def push(self, block: Block) -> DetectorResults:
        found = DetectorResults()
        if self._front is None or block.restart_s is not None or block.rate_hz != self._rate_hz:
            found = self.finish()
            self._start_afresh(block)
        assert self._front is not None
        self._end_s += len(block.samples) / block.rate_hz
        for count in self._front.push(block.samples):
            if self.aims:
                self._forecaster.push(count, self.aims, found)
            self._spindles.push(count, found)
            self._slow_waves.push(count, found)
            self._arousals.push(count, found)
            if self._front.time_to_learn:
                self._learn()
        found.sightings.sort(key=lambda sighting: (sighting.time_s, sighting.kind, sighting.aim))
        return found

    def finish(self) -> DetectorResults:
        """At the end of the signal: an arousal that is still open."""
        found = DetectorResults()
        if self._front:
            self._arousals.finish(found)
        return found

    def _start_afresh(self, block: Block) -> None:
        self._end_s = self._end_s if block.restart_s is None else block.restart_s
        self._rate_hz = block.rate_hz
        self._front = FrontEnd(self._bands, self._wiring, block.rate_hz, self._end_s)
        self._forecaster = PhaseForecaster(self._front, self._microvolts)
        self._spindles = SpindleDetector(self._front)
        self._slow_waves = SlowWaveDetector(self._front, self._microvolts)
        self._arousals = ArousalDetector(self._front)

    def _learn(self) -> None:
        if self.aims:
            self._forecaster.learn(self.aims)
        self._spindles.learn()
        self._slow_waves.learn()
        self._arousals.learn()
