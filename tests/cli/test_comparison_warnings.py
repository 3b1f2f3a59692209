"""A figure that would mislead comes with a warning."""

import csv

import pytest

from tests.support.signals import scored_edf, write_scoring

NIGHT = [("Wake", 80), ("NREM", 160), ("REM", 80)] * 2


@pytest.fixture
def night(tmp_path):
    return scored_edf(tmp_path / "night.edf", NIGHT)


@pytest.mark.parametrize("export", ["ours.edf", "ours.tsv", "ours.csv"])
def test_our_own_export_is_no_independent_scoring(command, night, tmp_path, export):
    assert "circular" not in command("evaluate", night, "--profile", "mouse").err
    command("export", night, "--profile", "mouse", "--out", export)
    scored = night, "--profile", "mouse", "--scores", export, "--scores-column", "stage"
    assert "circular" in command("evaluate", *scored).err
    command("report", *scored, "--out", "page.html")
    assert "exported by Somnoscope" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "circular" in command("analyse", "by-state", *scored).out
    with (tmp_path / "by-state.csv").open() as table:
        assert {row["states_from"] for row in csv.DictReader(table)} == {"stager"}


def test_a_scoring_of_a_small_part_is_questioned(command, night):
    assert "belong together" not in command("evaluate", night, "--profile", "mouse").err
    outcome = command("evaluate", write_scoring(night, NIGHT[:2]), "--profile", "mouse")
    assert outcome.code == 0 and "belong together" in outcome.err


def test_a_scoring_is_never_overwritten_but_an_export_may_be(command, night):
    export = "export", night, "--profile", "mouse", "--overwrite", "--out"
    assert command(*export, "night_events.tsv").refused("is a scoring")
    assert [command(*export, "ours_events.tsv").code for _ in range(2)] == [0, 0]


def test_a_calibration_that_turns_a_rule_round_says_so(command, night):
    flags = "calibrate", night, "--profile", "mouse", "--out", "mine.toml", "--overwrite"
    assert "opposite" in command(*flags, "--awake", "100-230", "--asleep", "10-70").err
    assert "opposite" not in command(*flags, "--awake", "10-70", "--asleep", "100-230").err


def test_a_cohort_of_two_species_is_questioned(command, night, tmp_path):
    person = scored_edf(tmp_path / "person.edf", [("Wake", 300), ("N2", 300)], species="human")
    assert "one species" in command("analyse", "by-state", night, person).out
