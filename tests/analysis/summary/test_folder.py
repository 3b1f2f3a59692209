import pytest

from tests.support.studies import tone_file

MOUSE = ("--profile", "mouse", "--out", "out", "--jobs", 1)


def test_a_bad_file_is_named_and_the_rest_are_drawn_with_names_as_text(command, tmp_path):
    tone_file(tmp_path / "m.edf", "W:2 NREM:2")
    (tmp_path / "cohort.csv").write_text("file,subject,group\nm.edf,=1+1,<b>$x$\nmissing.edf,other,<b>$x$\n")
    outcome = command("summary", "cohort.csv", *MOUSE, "--figures", "svg")
    assert outcome.refused("There is no file missing.edf", "1 of 2 files")
    page = (tmp_path / "out" / "summary.html").read_text(encoding="utf-8")
    assert "missing.edf could not be used" in page and "<b>" not in page and "Methods" in page
    assert "\n'=1+1," in (tmp_path / "out" / "hours.csv").read_text(encoding="utf-8")
    drawn = (tmp_path / "out" / "hours.svg").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x$ (n = 1)" in drawn and "SYNTHETIC" in drawn
    assert command("summary", "m.edf", *MOUSE).refused("--overwrite")


@pytest.mark.parametrize("profile", ["mouse", "human"])
@pytest.mark.parametrize("stages", ["scoring", "stager"])
def test_a_recording_with_no_sleep_or_no_signal_still_gets_a_summary(command, tmp_path, profile, stages):
    tone_file(tmp_path / "m.edf", "W:2", amplitudes=[1, 0] if stages == "scoring" else [0, 1e-3])
    assert command("summary", "m.edf", "--out", "out", "--profile", profile, "--stages", stages).code == 0
    assert "nan" not in (tmp_path / "out" / "statistics.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--figures", "doc"), "pdf"),
        (("--baseline", "yesterday"), "day 1"),
        (("--baseline", "day 0"), "day 1"),
        (("--lights-on", "dawn"), "22:30"),
        (("--light-hours", 30), "between 0 and 24"),
        (("--stages", "both"), "stager or scoring"),
        (("--two-pass", "--stages", "scoring"), "Drop one"),
        (("--sham-marker", "x"), "each --marker"),
        (("--around", 0), "--around"),
        (("--least-bout", "nan"), "--least-bout"),
        (("--out", "m.edf"), "is a file"),
        (("--profile", "human", "--lights-off", "23:00"), "Check the times"),
        (("--profile", "human", "--lights-off", "10 s; 60 s", "--lights-on", "30 s"), "one of each"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(command, tmp_path, flags, words):
    tone_file(tmp_path / "m.edf", "W:2 NREM:2")
    given = {"--profile": "mouse", "--out": "out"}
    usual = [word for flag, value in given.items() if flag not in flags for word in (flag, value)]
    assert command("summary", "m.edf", *usual, *flags).refused(words)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("file,subject,group\na.edf,1,WT\nb.edf,1,KO", "name them apart"),
        ("file,group\na.edf,WT\nb.edf,", "has no group"),
        ("file,light_hours\na.edf,long", "is not a number"),
        ("file,profile\na.edf,mouse\nb.edf,human", "Summarise them apart"),
    ],
)
def test_a_cohort_that_cannot_be_compared_is_refused(command, tmp_path, table, words):
    for name in ("a.edf", "b.edf"):
        tone_file(tmp_path / name, "W:2 NREM:2")
    (tmp_path / "cohort.csv").write_text(table)
    assert command("summary", "cohort.csv", "--out", "out", "--jobs", 1).refused(words)
