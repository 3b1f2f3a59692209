"""The public `Recording`."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from devices.block import Samples, Signal, timed
from devices.files.selection import Selection
from monitor.api.arguments import as_channel, as_path
from monitor.api.hypnogram import Hypnogram, hypnogram_of
from monitor.api.raw import raw_of
from monitor.offline.channels import NO_EMG, open_signal
from monitor.offline.export.summaries import SUMMARIES
from monitor.offline.staged_recording import StagedRecording, load_staged
from monitor.recording.events import with_edits
from monitor.recording.reader import RecordingFile
from monitor.recording.samples import StoredSamples
from monitor.sleep.epochs import Epoch, Event
from monitor.staging.profile import Profile

if TYPE_CHECKING:
    import mne
    import pandas as pd


class Recording:
    """A `.somno` file, finished or still growing. Each call reads what it holds at that moment.

    Times are in seconds from its first sample.

    Parameters
    ----------
    path : str or Path
        The file of `somnoscope record --out`.

    Examples
    --------
    >>> recording = somnoscope.Recording("night.somno")
    >>> recording.channels
    ['EEG']
    """

    def __init__(self, path: str | Path) -> None:
        self._file = RecordingFile(as_path(path))

    def __repr__(self) -> str:
        return f'<Recording {self._file.path.name}, profile "{self._file.profile.name}">'

    @property
    def profile(self) -> Profile:
        """The profile that it last ran with."""
        return self._file.latest_profile()

    @property
    def start(self) -> datetime | None:
        """When its first sample was taken."""
        return self._file.start()

    @property
    def channels(self) -> list[str]:
        """The labels of its channels, the EEG first."""
        return StoredSamples(self._file.path).labels if self._file.end_s() else []

    def hypnogram(self) -> Hypnogram:
        """Give the stages that it got live, with your corrections in their place.

        Returns
        -------
        Hypnogram

        Examples
        --------
        >>> somnoscope.Recording("night.somno").hypnogram().statistics()["tib_min"].tolist()
        [10.0]
        """
        return hypnogram_of(self._staged())

    def triggers(self) -> "pd.DataFrame":
        """Give a row for each on and off of a rule.

        Returns
        -------
        pandas.DataFrame
            The columns of `somnoscope export --table triggers`, such as `rule`, `action`, `time_s` and `outcome`.

        Examples
        --------
        >>> somnoscope.Recording("night.somno").triggers()[["rule", "action", "time_s"]]
           rule action  time_s
        0  tone     on   400.0
        1  tone    off   401.0
        """
        from monitor.api.frames import frame_of

        return frame_of(SUMMARIES["triggers"](self._staged(stages_only=True)))

    def markers(self) -> "pd.DataFrame":
        """Give a row for each marker that was recorded from a marker stream.

        Returns
        -------
        pandas.DataFrame
            `time_s`, `text`, `stream` and `utc`. The text is a string, even where the marker was a number.

        Examples
        --------
        >>> somnoscope.Recording("night.somno").markers()[["time_s", "text"]]
           time_s text
        0   300.0  007
        """
        from monitor.api.frames import marker_frame

        return marker_frame(self.events(), self._file.clock())

    def detections(self) -> "pd.DataFrame":
        """Give a row for each slow wave, spindle and arousal. They are found afresh from the samples, as live.

        Returns
        -------
        pandas.DataFrame
            The columns of `somnoscope export --table detections`: `kind`, `onset_s`, `duration_s`, `detected_s`,
            `stage`, `amplitude` and `frequency_hz`.

        Examples
        --------
        >>> detections = somnoscope.Recording("night.somno").detections()
        >>> detections[detections["kind"] == "spindle"]["stage"].unique().tolist()
        ['N2']
        """
        from monitor.api.frames import frame_of

        return frame_of(SUMMARIES["detections"](self._staged()))

    def to_mne(self) -> "mne.io.RawArray":
        """Give every channel as an MNE `Raw`, held in memory.

        Returns
        -------
        mne.io.RawArray
            In volts where the unit is known. Gaps are filled with zeros and annotated `BAD_gap`, so its times are
            the recording's. The stages, the lights and the markers are annotations too.

        Examples
        --------
        >>> raw = somnoscope.Recording("night.somno").to_mne()
        >>> raw.ch_names, raw.info["sfreq"]
        (['EEG'], 256.0)
        """
        return raw_of(self._staged())

    def epochs(self) -> list[Epoch]:
        """Give the epochs as they were staged live, without your corrections.

        Returns
        -------
        list of Epoch

        Examples
        --------
        >>> [epoch.onset_s for epoch in somnoscope.Recording("night.somno").epochs()[:3]]
        [0.0, 30.0, 60.0]
        """
        return self._file.epochs()

    def events(self) -> list[Event]:
        """Give the notes, lights, corrections, triggers, gaps and warnings, in the order in which they were saved.

        Returns
        -------
        list of Event
            A `sleep_onset` among them is the one that was announced live. `hypnogram()` follows your corrections.

        Examples
        --------
        >>> [event.time_s for event in somnoscope.Recording("night.somno").events() if event.kind == "marker"]
        [300.0]
        """
        return with_edits(self._file.events())

    def samples(self, channel: str | int | None = None) -> Iterator[tuple[float, float, Samples]]:
        """Give one channel a piece at a time, exactly as it arrived. No piece spans a gap.

        Parameters
        ----------
        channel : str or int, optional
            A label, or a number from 1. By default the EEG.

        Yields
        ------
        tuple
            `(onset_s, rate_hz, samples)`.

        Examples
        --------
        >>> sum(len(samples) / rate_hz for _, rate_hz, samples in somnoscope.Recording("night.somno").samples())
        600.0
        """
        signal = self._signal(Selection(as_channel(channel, "channel"), emg=NO_EMG))
        return ((onset_s, block.rate_hz, block.samples) for onset_s, block in timed(signal.blocks()))

    def _signal(self, selection: Selection) -> Signal:
        return open_signal(self._file.path, selection)

    def _staged(self, stages_only: bool = False) -> StagedRecording:
        return load_staged(self._file.path, self._signal(Selection()), None, stages_only)
