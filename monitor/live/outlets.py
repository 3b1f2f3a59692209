"""The subjects' stages as LSL streams. Markers suit recorders; some clients take only numbers."""

import math
import re
import threading
from collections.abc import Sequence

from devices.errors import InputError
from devices.lsl.library import lsl_clock, pylsl
from monitor.live.rig import Rig
from monitor.recording.schema import storable
from monitor.sleep.epochs import Reading
from monitor.sleep.stages import Stage
from monitor.staging.profile import Profile

STAGE_CODES = {
    Stage.WAKE: 0,
    Stage.N1: 1,
    Stage.N2: 2,
    Stage.N3: 3,
    Stage.REM: 4,
    Stage.NREM: 5,
    Stage.SLEEP: 6,
    Stage.ARTEFACT: -1,
    Stage.UNSCORED: -2,
    Stage.NO_SIGNAL: -3,
}
_LINGER_S = 0.5
_USUAL_PORTS = 32
_FIRST_EPHEMERAL_PORT = 32_768
_BUFFERED = 30  # In hundreds of samples, for a stream with no regular rate.


class _StreamPair:
    def __init__(self, name: str, id_name: str, labels: Sequence[str], subjects: Sequence[str] = ()) -> None:
        lsl = pylsl()
        name, id_name = storable(name), storable(id_name)
        markers = lsl.StreamInfo(
            f"Somnoscope {name} markers", "Markers", 1, 0, "string", f"somnoscope-{id_name}-markers"
        )
        numbers = lsl.StreamInfo(
            f"Somnoscope {name} stages", "Stages", len(labels), 0, "double64", f"somnoscope-{id_name}-stages"
        )
        numbers.set_channel_labels(list(labels))
        numbers.set_channel_types("misc")
        numbers.set_channel_units("none")
        codes = numbers.desc().append_child("stage_codes")
        for stage, code in STAGE_CODES.items():
            codes.append_child_value(stage.value, str(code))
        if subjects:
            listing = numbers.desc().append_child("subjects")
            for subject in subjects:
                listing.append_child_value("subject", storable(subject))
        buffered = _BUFFERED * max(1, len(subjects))
        try:
            self._open = [lsl.StreamOutlet(info, max_buffered=buffered) for info in (markers, numbers)]
        except RuntimeError as error:
            raise InputError(f"LSL cannot publish the stages: {error} Raise the limit on open files.") from None
        self._lock = threading.Lock()  # liblsl lets only one thread at a time push to an outlet.

    def push_marker(self, text: str, lsl_s: float) -> None:
        with self._lock:
            for outlet in self._open[:1]:
                outlet.push_sample([storable(text)], lsl_s)

    def push_numbers(self, numbers: list[float], lsl_s: float) -> None:
        with self._lock:
            for outlet in self._open[1:]:
                outlet.push_sample(numbers, lsl_s)

    @property
    def found_no_port(self) -> bool:
        """Once liblsl's range is used up, it lets the system choose a port."""
        ports = (re.search(r"<v4service_port>(\d+)", outlet.get_info().as_xml()) for outlet in self._open)
        return any(port and int(port[1]) >= _FIRST_EPHEMERAL_PORT for port in ports)

    def close(self) -> None:
        """A little later, because an outlet discards what its clients have not pulled yet."""
        timer = threading.Timer(_LINGER_S, self._open.clear)
        timer.daemon = True
        timer.start()


class Outlets:
    """One subject's. With a `number`, it shares the rack's streams."""

    def __init__(self, streams: _StreamPair | None, subject: str, profile: Profile, number: int | None = None) -> None:
        self._streams = streams
        self._number = number
        self._prefix = "" if number is None else f"{subject}/"
        self._no_values = [math.nan] * len(profile.published_measures)

    def mark(self, text: str, lsl_s: float | None) -> None:
        if self._streams:
            self._streams.push_marker(self._prefix + text, lsl_s or lsl_clock())

    def publish(self, reading: Reading, lsl_s: float, synthetic: bool) -> None:
        if not self._streams:
            return
        stage = (STAGE_CODES[reading.stage], reading.confidence)
        if self._number is None:
            values = reading.values[: len(self._no_values)] or self._no_values
            self._streams.push_numbers([*stage, *values, synthetic, reading.settled], lsl_s)
        else:
            self._streams.push_numbers([self._number, *stage, synthetic, reading.settled], lsl_s)

    def close(self) -> None:
        if self._streams and self._number is None:
            self._streams.close()


class StageStreams:
    """A run's: a pair for each subject, one pair for the whole rack, or none."""

    def __init__(self, rig: Rig) -> None:
        self._names = [subject.name for subject in rig.subject]
        self._is_for_each = rig.stage_streams == "subjects"
        self._last: _StreamPair | None = None
        self._rack = None
        if rig.stage_streams == "rack":
            labels = ["subject", "stage", "confidence", "synthetic", "settled"]
            self._rack = _StreamPair("rack", f"rack-of-{self._names[0]}", labels, self._names)

    def outlets_of(self, subject: str, profile: Profile) -> Outlets:
        if not self._is_for_each:
            return Outlets(self._rack, subject, profile, self._names.index(subject) + 1)
        labels = ["stage", "confidence", *profile.published_measures, "synthetic", "settled"]
        self._last = _StreamPair(subject, subject, labels)
        return Outlets(self._last, subject, profile)

    @property
    def warning(self) -> str:
        count = 2 * len(self._names)
        if not (self._last and (count >= _USUAL_PORTS or self._last.found_no_port)):
            return ""
        return (
            f"This run publishes {count} stage streams. LSL usually has only {_USUAL_PORTS} ports for all of a "
            'computer\'s streams, so clients may miss some. Set stage_streams = "rack" or "none" at the top of the '
            "rig, or raise PortRange in lsl_api.cfg on every computer."
        )

    def close(self) -> None:
        if self._rack:
            self._rack.close()
