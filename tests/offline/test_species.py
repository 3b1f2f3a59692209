import pytest

from monitor.offline.input_file import InputFile
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import THREE_STAGES, Stage, stage_set


@pytest.mark.parametrize(
    ("name", "stages", "epoch_s", "profile", "is_guess"),
    [
        ("lab_rat9", "REM REM", 4, "rat", False),
        ("Mouse12", "Wake NREM", 10, "mouse", False),
        ("separate", "Wake NREM", 4, "mouse", True),
        ("a", "Wake N3 REM", 10, "rat", True),
        ("a", "Wake " * 15 + "REM", 4, "mouse", True),
        ("rat_study", "Wake N2", 30, "human", False),
        ("a", "Wake Wake", 30, "human", False),
    ],
)
def test_the_profile_follows_the_scoring_and_the_name(tmp_path, caplog, name, stages, epoch_s, profile, is_guess):
    caplog.set_level("INFO")
    (path := tmp_path / f"{name}.csv").write_text("1\n")
    scoring = StageSpans.regular(map(Stage, stages.split()), epoch_s)
    assert (InputFile(path).fitting_profile(scoring).name, "is a guess" in caplog.text) == (profile, is_guess)


def test_wake_and_rem_alone_are_not_five_stages():
    assert stage_set([Stage.WAKE, Stage.REM, Stage.UNSCORED]) == THREE_STAGES
