import pylsl
import pytest

from devices.lsl.resolver import list_streams
from monitor import load_profile
from monitor.live.outlets import STAGE_CODES, StageStreams
from monitor.live.rig import Rig, SubjectSettings
from tests.support.live import Markers, status_when, until


def test_a_rack_can_publish_one_pair_of_streams(spawn, amplifier, rig_file, stream):
    spawn("record", "--config", rig_file({}, {}, stage_streams="rack"))
    markers = Markers(f"rack-of-{stream}-0")
    (info,) = until(lambda: pylsl.resolve_byprop("source_id", f"somnoscope-rack-of-{stream}-0-stages", timeout=1))
    numbers = pylsl.StreamInlet(info)
    described = numbers.info(30)
    assert described.get_channel_labels() == ["subject", "stage", "confidence", "synthetic", "settled"]
    assert f"<subject>{stream}-1</subject>" in described.as_xml()
    amplifier()
    markers.wait_for(f"{stream}-1/stage:Sleep")
    until(lambda: (numbers.pull_sample(1)[0] or [])[:2] == [2, STAGE_CODES["Sleep"]])
    assert not [each for each in list_streams(1) if each.name.startswith(f"Somnoscope {stream}")]


def test_a_rack_can_do_without_them(spawn, amplifier, rig_file, stream, tmp_path):
    amplifier()
    spawn("record", "--config", rig_file(stage_streams="none"))
    status_when(tmp_path / "0.somno", lambda status: status.stage == "Sleep")
    assert [each.name for each in list_streams(1) if stream in each.source_id + each.name] == [stream]


@pytest.mark.parametrize(
    ("count", "kind", "warns"), [(15, "subjects", False), (16, "subjects", True), (16, "rack", False)]
)
def test_too_many_streams_for_the_usual_ports_are_warned_of(count, kind, warns, stream):
    subjects = [SubjectSettings(name=f"{stream}-{n}", stream="x", profile="mouse", file=str(n)) for n in range(count)]
    streams = StageStreams(Rig(tuple(subjects), stage_streams=kind))
    streams.outlets_of(subjects[0].name, load_profile("mouse")).close()
    assert ("stage_streams" in streams.warning) == warns
    streams.close()
