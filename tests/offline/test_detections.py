import csv

import pytest

from tests.support.signals import eeg, shared, write_edf, write_recording, write_scoring
from tests.support.waves import planted, with_coupled_sigma

NIGHT = [("Wake", 150), ("N3", 450)]


def night():
    x = with_coupled_sigma(eeg(NIGHT, 128, "human"), 128) / 2 + eeg(NIGHT, 128, "human") / 2
    return planted(planted(x, 128, 100, 1.5, 13, 150), 128, 400, 1.5, 13, 120)


@pytest.fixture
def table(command, tmp_path):
    def export(*words):
        outcome = command("export", *words, "--table", "detections", "--out", "found.csv", "--overwrite")
        assert outcome.code == 0, outcome.err
        with (tmp_path / "found.csv").open() as file:
            return list(csv.DictReader(file)), outcome.err

    return export


def spindles_s(rows):
    return {round(float(row["peak_s"])) for row in rows if row["kind"] == "spindle"}


def test_a_file_and_its_recording_give_the_same_gated_table(table, tmp_path):
    write_edf(tmp_path / "night.edf", {"EEG": night()}, 128)
    write_recording(tmp_path / "night.somno", night(), 128, "human")
    rows, said = table("night.edf", "--profile", "human")
    assert ",".join(rows[0]).startswith("kind,onset_s,duration_s,detected_s,stage,amplitude,frequency_hz,")
    assert "inverted" not in said
    assert spindles_s(rows) & {101, 401} == {401}
    assert {row["stage"] for row in rows if row["kind"] != "arousal"} <= {"N2", "N3"}
    assert [row["detected_s"] for row in table("night.somno")[0]] == [row["detected_s"] for row in rows]


def test_a_scoring_or_a_range_can_be_the_gate(table, tmp_path):
    write_scoring(write_edf(tmp_path / "night.edf", {"EEG": night()}, 128), [("N2", 300), ("Wake", 300)])
    assert spindles_s(table("night.edf", "--scores", "night_events.tsv")[0]) & {101, 401} == {101}
    rows, _ = table("night.edf", "--profile", "human", "--from", "300 s")
    assert 401 in spindles_s(rows)
    assert min(float(row["onset_s"]) for row in rows) > 300


def test_swapped_leads_are_warned_of_until_they_are_declared(table, command, tmp_path):
    write_edf(tmp_path / "swapped.edf", {"EEG": -night()}, 128)
    assert "probably inverted" in table("swapped.edf", "--profile", "human")[1]
    assert "inverted" not in table("swapped.edf", "--profile", "human", "--invert")[1]
    assert command("report", "swapped.edf", "--profile", "human", "--out", "night.html").code == 0
    page = (tmp_path / "night.html").read_text(encoding="utf-8")
    assert "probably inverted" in page
    assert "Slow waves, N3" in page


@pytest.mark.parametrize(("name", "inverted"), [("dynamo_ex1", False), ("ucddb_018", True)])
def test_the_polarity_of_real_nights(table, name, inverted):
    assert ("probably inverted" in table(shared(f"data/human/{name}.edf"), "--profile", "human")[1]) == inverted


def test_rodents_are_said_not_to_be_validated(table, tmp_path):
    write_recording(tmp_path / "mouse.somno", eeg([("Wake", 80), ("NREM", 120)]))
    assert "not validated for rodents" in table("mouse.somno")[1]


def test_an_impossible_high_pass_is_refused(command, tmp_path):
    write_edf(tmp_path / "night.edf", {"EEG": night()[:9984]}, 128)
    assert command("export", "night.edf", "--out", "x.csv", "--amplifier-high-pass", 5).refused("from 0 to 1 Hz")
    assert command("report", "night.edf", "--out", "x.html", "--amplifier-high-pass-order", 2).refused("needs")
