import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from devices.block import Block, Source
from monitor import Stage, load_profile
from monitor.recording import packer
from monitor.recording.reader import RecordingFile
from monitor.recording.stretches import Stretch
from monitor.recording.writer import Writer
from monitor.sleep.epochs import Reading, Results
from monitor.sleep.grid import STAGES
from tests.support.signals import eeg, write_recording

PROFILE = load_profile("mouse")


@given(st.lists(st.lists(st.sampled_from([1, 1, 1, 2, 30, -2]), max_size=12), min_size=1, max_size=6))
def test_readings_come_back_once_each_however_they_are_packed_between_looks(monkeypatch, tmp_path_factory, batches):
    monkeypatch.setattr(packer, "PACKED_READINGS", 5)
    monkeypatch.setattr(packer, "PACKED_SAMPLES", 8)
    writer = Writer(tmp_path_factory.mktemp("readings") / "x.somno", PROFILE)
    writer.begin_stretch(Stretch(0.0, Source("amp", "EEG", 100), "<f8", 0.0))
    file = RecordingFile(writer.path)
    written = []
    seen = []
    rows = 0
    tick = 200
    for index, batch in enumerate(batches):
        if index == 3:
            writer.close()
            writer = Writer(writer.path, PROFILE, resume=True)
            writer.begin_stretch(Stretch(50.0, Source("amp", "EEG", 100), "<f8", 0.0))
        for step in batch:
            tick += step
            number = len(written)
            stage = STAGES[number % len(STAGES)]
            reading = Reading(tick + 1.0, stage, 0.5, "", [number] * len(PROFILE.measures), muscle_tone=-number)
            written.append((tick, stage, number, -number))
            writer.add_results(Results(readings=[reading]))
        writer.add_block(Block(np.zeros(8), 100))
        writer.flush()
        new = file.reading_grid(rows)
        rows += new.rows
        seen += known(new)
    writer.close()
    assert seen == written == known(file.reading_grid())
    assert list(zip(*file.readings(), strict=True)) == [(tick + 1, stage) for tick, stage, *_ in written]
    assert len(file.query("SELECT * FROM readings")) <= 2 * 5


def known(readings):
    blank = np.isnan(readings.values[:, 0])
    assert all(STAGES[code] is Stage.NO_SIGNAL for code in readings.codes[blank])
    found = zip(readings.ticks[~blank], readings.codes[~blank], readings.values[~blank], strict=True)
    return [(tick, STAGES[code], values[0], values[-1]) for tick, code, values in found]


def test_the_arrays_of_epochs_are_the_epochs(tmp_path):
    path = write_recording(tmp_path / "x.somno", eeg([("Wake", 20), ("NREM", 20)]), restarts=[(5000, 30.0)])
    epochs = RecordingFile(path).epochs(1)
    arrays = RecordingFile(path).epoch_arrays(1)
    assert {epoch.spectrum is None for epoch in epochs} == {True, False}
    assert [STAGES[code] for code in arrays.codes] == [epoch.stage for epoch in epochs]
    for epoch, onset_s, _, settled, probabilities, spectrum in zip(epochs, *arrays, strict=True):
        assert (onset_s, settled) == (epoch.onset_s, epoch.settled)
        np.testing.assert_array_equal(probabilities, list(epoch.probabilities.values()) or np.nan)
        np.testing.assert_array_equal(spectrum, np.nan if epoch.spectrum is None else epoch.spectrum)
