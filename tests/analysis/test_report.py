import pytest

from monitor import Event
from monitor.recording.reader import RecordingFile
from monitor.sleep.cycles import sleep_cycles
from monitor.sleep.stages import stage_named
from tests.support.signals import eeg, write_recording, write_scoring


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [
        ("W9 N1:3 N2:20 W4 N3:10 R2 N2:30 R3 W1 R3 W9", [(12, 34, 2), (48, 30, 7)]),
        ("N2:20 W5 N2:20 R4 N2:20 R6", [(0, 20, 0), (25, 44, 6)]),
        ("N2:14 R9 N1:30", []),
        ("N2:15 R6 N2:15 R3 W2 R3 W9", [(0, 15, 6)]),
    ],
)
def test_cycles_follow_feinbergs_rules(minutes, expected):
    bouts = [word.split(":") if ":" in word else (word[0], word[1:]) for word in minutes.split()]
    stages = [stage_named(name) for name, count in bouts for _ in range(int(count))]
    assert [(c.onset_s / 60, c.nrem_s / 60, c.rem_s / 60) for c in sleep_cycles(stages, 60)] == expected


def test_the_page_is_whole_self_contained_and_escapes_users_text(command, tmp_path):
    schedule = [("Wake", 80), ("NREM", 120), ("REM", 40)]
    path = write_scoring(write_recording(tmp_path / "a&b.somno", eeg(schedule), restarts=[(60 * 256, 70.0)]), schedule)
    RecordingFile(path).add_events(
        [Event(9, "note", "<script>alert(1)</script>"), Event(100, "lights_off", "Lights off")]
    )
    assert command("report", path, "--out", "x.html").code == 0
    page = (tmp_path / "x.html").read_text(encoding="utf-8")
    assert (
        "<script" not in page
        and "&lt;script&gt;" in page
        and "a&amp;b" in page
        and "http" not in page.split("base64")[0]
    )
    for words in (
        "SYNTHETIC",
        "By hour",
        "<td>Dark</td>",
        "Cohen",
        "the epoch has a gap",
        "resampled to 128 Hz",
        "Transitions",
    ):
        assert words in page


@pytest.mark.parametrize("gain", [0, 1])
def test_a_recording_with_no_sleep_or_no_signal_still_gets_a_page(command, tmp_path, gain):
    write_recording(tmp_path / "x.somno", gain * eeg([("Wake", 65)], species="human"), profile="human")
    assert command("report", "x.somno", "--out", "x.html").code == 0
    assert "<td>Total sleep time, TST (min)</td><td>0.0</td>" in (tmp_path / "x.html").read_text(encoding="utf-8")
