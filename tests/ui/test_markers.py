"""Choosing marker streams in the window, and seeing their markers there."""

from monitor.live.rig import load_rig
from monitor.ui.pages.rack.editor import RackEditor
from monitor.ui.pages.start.page import StartPage

TEXT = "<b>cue</b> & more"


def test_from_the_start_page_to_a_marker_on_screen(window, user, wait, amplifier, task, tmp_path):
    amplifier()
    sender = task(name="R&D <i>task</i>")
    task(name="other", source_id="other")
    window.show_start()
    start = window.page
    wait(lambda: start.record_button.isEnabled() and len(start.markers.boxes) == 2)
    user.clicks(start, "R&&D <i>")
    user.clicks(start, "mouse")
    user.types(start.file, str(tmp_path / "x.somno"))
    user.clicks(start, "Record")
    page = user.page(window)
    wait(lambda: page.status.samples and page.status.marker_streams == {"R&D <i>task</i>": "connected"})
    sender.does(f"push([{TEXT!r}])")
    wait(lambda: TEXT in page.timeline.markers.layer.texts)
    wait(lambda: [mark.text for mark in page.night.traces.marks] == [TEXT])
    page.side.tabs.setCurrentIndex([page.side.tabs.tabText(index) for index in range(4)].index("Health"))
    wait(lambda: page.side.health.values["Markers"].text() == "1 recorded, R&D <i>task</i> is connected")
    assert any("is connected" in note.text for note in page.history.log.notes)

    sender.kill()
    window.own_run.close()
    window.show_start()
    start = user.page(window, StartPage)
    wait(lambda: start.markers.boxes["R&D <i>task</i>"].text().endswith("(not in sight)"))
    assert start.markers.chosen == ("R&D <i>task</i>",)


def test_a_racks_choice_is_saved_in_its_rig(window, user, wait, task, rig_file):
    path = rig_file({"markers": "own"}, markers="later")
    task(name="now")
    window.set_up_rack(path)
    editor = user.page(window, RackEditor)
    user.clicks(editor, "now")
    user.clicks(editor, "Save")
    wait(lambda: load_rig(path).markers == ("later", "now"))
    assert load_rig(path).subject[0].marker_streams == ("own",)
