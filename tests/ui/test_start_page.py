import pytest

from devices.bridges.settings import BridgeSettings
from monitor import Recording
from monitor.live.rig import SubjectSettings, load_rig
from monitor.ui.models.own_bridges import OWN_BRIDGES
from monitor.ui.pages.rack.editor import RackEditor
from monitor.ui.pages.start.bridge_dialog import BridgeDialog
from monitor.ui.pages.start.left_running import remember_recording
from monitor.ui.pages.start.page import StartPage
from tests.support.live import more_signal, status_when


@pytest.fixture
def page(window, user):
    window.show_start()
    yield user.page(window, StartPage)
    OWN_BRIDGES.stop([bridge.settings.name for bridge in OWN_BRIDGES.all])


def choose(page, wait, name):
    wait(lambda: name in [each.name for each in page.streams.streams])
    page.streams.list.setCurrentRow([each.name for each in page.streams.streams].index(name))


def test_a_bridge_that_is_started_here_is_recorded_and_goes_into_a_rig(window, page, user, wait, stream, tmp_path):
    user.clicks(page, "Connect an amplifier")
    dialog = user.sees(window, BridgeDialog)
    user.clicks(dialog, "Start")
    assert "needs a board" in dialog.problem.text() and not dialog.fields["host"].isVisible()
    for key, text in {"board": "synthetic", "channel": "C3, 1", "name": stream}.items():
        user.types(dialog.fields[key], text)
    user.clicks(dialog, "Start")
    choose(page, wait, stream)
    assert page.streams.chosen.labels == ("C3", "Fz")

    window.set_up_rack()
    editor = user.page(window, RackEditor)
    choose(editor, wait, stream)
    user.clicks(editor, "Add a subject")
    user.types(editor.path, str(tmp_path / "rig.toml"))
    user.clicks(editor, "Save")
    (bridge,) = load_rig(tmp_path / "rig.toml").bridge
    assert (bridge.name, bridge.board, bridge.channel) == (stream, "synthetic", ("C3", "1"))


def test_a_counter_is_passed_over_and_a_persons_other_channels_are_kept(
    window, page, user, wait, amplifier, stream, tmp_path
):
    amplifier(labels=[], count=3, counter=0)
    choose(page, wait, stream)
    wait(lambda: page.channel.chosen == "2")
    page.profiles.choose("mouse")
    assert not page.also.isChecked()
    page.profiles.choose("human")
    user.types(page.file, str(tmp_path / "x.somno"))
    user.clicks(page, "Record")
    user.page(window)
    more_signal(window.own_run.run.subjects[0], 1)
    window.own_run.run.stop()
    assert Recording(tmp_path / "x.somno").channels == ["2", "1", "3"]


def test_resuming_after_a_crash_starts_the_bridge_again(window, page, user, spawn, stream, tmp_path):
    OWN_BRIDGES.start(BridgeSettings(kind="brainflow", name=stream, board="synthetic"))
    path = tmp_path / "x.somno"
    recorder = spawn("record", "--stream", stream, "--profile", "human", "--out", path)
    status_when(path, lambda status: status.samples)
    remember_recording(SubjectSettings(name=stream, stream=stream, profile="human", file=str(path)))
    recorder.kill()
    OWN_BRIDGES.stop([stream])
    window.show_start()
    user.clicks(window.page, "Resume")
    user.page(window)
    more_signal(window.own_run.run.subjects[0], 1)
    assert window.own_run.run.subjects[0].status().gaps == 1
