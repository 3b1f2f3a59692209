"""A rig's bridges, on BrainFlow's synthetic board and on a stand-in."""

import contextlib
import threading

import numpy as np
import psutil
import pytest

from devices.bridges.settings import BridgeSettings
from devices.errors import InputError
from monitor import Recording
from monitor.live import bridge_process
from monitor.live.rig import parse_rig
from tests.support.live import gaps_s, status_when, until
from tests.support.signals import eeg
from tests.support.stand_ins import IntanStandIn


def synthetic(stream, **keys):
    return BridgeSettings(kind="brainflow", name=stream, board="synthetic", **keys)


def bridge_of(recorder):
    def found():
        with contextlib.suppress(psutil.Error):
            return [each for each in psutil.Process(recorder.pid).children() if "bridge" in each.cmdline()]

    return until(found, "the bridge's process")[0]


def has_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_record_starts_restarts_and_ends_its_bridge(spawn, rig_file, stream, tmp_path, ending):
    recorder = spawn("record", "--config", rig_file({"channel": "C3"}, bridge=(synthetic(stream),)))
    assert status_when(tmp_path / "0.somno", lambda status: status.samples).synthetic
    bridge_of(recorder).kill()
    status_when(tmp_path / "0.somno", lambda status: status.gaps)
    assert "is started again" in recorder.said()
    second = bridge_of(recorder)
    getattr(recorder, ending)()
    until(lambda: has_gone(second), "the bridge's end")


def test_a_bridge_that_hangs_is_replaced(monkeypatch, stream):
    monkeypatch.setattr(bridge_process, "_LEAVES_WITHIN_S", 0.1)
    bridge = bridge_process.BridgeProcess(synthetic(stream))
    thread = threading.Thread(target=bridge.run)
    thread.start()
    try:
        until(lambda: bridge.said.startswith("Publishing"))
        frozen = psutil.Process(bridge.pid)
        frozen.suspend()
        monkeypatch.setattr(bridge_process, "STUCK_AFTER_S", 1)
        until(lambda: bridge.pid != frozen.pid)
        assert has_gone(frozen)
    finally:
        bridge.stop()
        thread.join()


def test_a_bridges_wrong_setting_ends_the_run_with_its_message(command, rig_file, stream, tmp_path):
    done = command("record", "--config", rig_file(bridge=(synthetic(stream, channel=("EMG",)),)))
    assert done.refused(f'Bridge "{stream}"', 'no channel "EMG"')
    assert not (tmp_path / "0.somno").exists()


def test_two_mice_share_a_bridge_and_its_losses_keep_their_place(command, rig_file, stream, tmp_path):
    samples = np.column_stack([eeg([("NREM", 14)], 2000, seed=seed) for seed in range(2)])
    with contextlib.closing(IntanStandIn(samples, 2000, ["a", "b"], speed=4, lost={30, *range(80, 100)})) as server:
        bridge = BridgeSettings(kind="intan", name=stream, port=server.port, rate_hz=2000)
        done = command(
            "record", "--config", rig_file({"channel": "a"}, {"channel": "b"}, bridge=(bridge,)), "--duration", 10
        )
    assert done.code == 0 and "lost 128 samples in short dropouts" in done.err
    assert gaps_s(tmp_path / "1.somno") == [pytest.approx(20 * 128 / 2000)]
    for onset_s, _, stored in Recording(tmp_path / "1.somno").samples():
        sent = samples[round(onset_s * 2000) :, 1][: len(stored)]
        assert np.nanmax(np.abs(stored - sent)) < 0.1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('kind = "tdt"', '"brainflow" or "open-ephys" or "intan"'),
        ('kind = "intan"\nboard = "cyton"', 'takes no "board"'),
        ('kind = "brainflow"', "needs a board"),
        ('kind = "intan"\nport = 70000', "from 1 to 65534"),
        ('kind = "intan"\n[[bridge]]\nname = "A"\nkind = "intan"', "two bridges"),
    ],
)
def test_wrong_keys_are_refused(keys, words):
    subject = '[[subject]]\nname = "m"\nstream = "a"\nprofile = "mouse"\nfile = "m.somno"\n'
    with pytest.raises(InputError, match=words):
        parse_rig(f'{subject}[[bridge]]\nname = "a"\n{keys}', "rig.toml")
