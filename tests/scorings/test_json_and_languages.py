"""Scorings in JSON, and lists of events under headers in other languages."""

import json
import unicodedata

import pandas as pd
import pytest

from monitor import InputError
from tests.support.scorings import EPOCHS, NIGHT, at, grid, lines, read

RECORDS = [{"start": a, "end": b, "stage": s} for a, b, s in EPOCHS]
DOCUMENTS = {
    "records": json.dumps(RECORDS),
    "nested": json.dumps({"subject": "m1", "channels": ["EEG", "EMG"], "night": {"epochs": RECORDS}}, indent=1),
    "labels": json.dumps({"epoch_length": 10, "channels": ["EEG", "EMG"], "stages": NIGHT}),
    "columns": json.dumps({"onset": [a for a, *_ in EPOCHS], "label": NIGHT}),
    "rows": json.dumps(EPOCHS),
    "pandas": pd.DataFrame(RECORDS).to_json(),
    "lines": pd.DataFrame(RECORDS).to_json(orient="records", lines=True),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_any_shape_of_json(tmp_path, name):
    assert grid(read(tmp_path / "x.json", DOCUMENTS[name])) == NIGHT


@pytest.mark.parametrize("suffix", [".json", ".txt"])
def test_scoringhero_with_unscored_epochs_and_events(tmp_path, suffix):
    stages = [None, "Inconclusive", *NIGHT[2:]]
    epochs = []
    for index, stage in enumerate(stages):
        times = {"epoch": index + 1, "start": 10 * index, "end": 10 * index + 10}
        epochs.append({**times, "stage": stage, "digit": -1, "channels": ["C3"], "clean": 1, "source": "human"})
    events = [{"key": "A", "event": "Artefact", "digit": 0, "epoch": [1], "start": s, "end": s + 1} for s in range(200)]
    scoring = read(tmp_path / f"x{suffix}", json.dumps([epochs, events], indent=1))
    assert grid(scoring) == ["Unscored", "Unscored", *NIGHT[2:]]
    assert scoring.format == "ScoringHero in JSON"


def test_two_scorings_in_one_file_need_a_choice(tmp_path):
    content = json.dumps({"first": RECORDS, "second": RECORDS[12:]})
    with pytest.raises(InputError, match='--scores-column: "first!", "second!"'):
        read(tmp_path / "x.json", content)
    assert grid(read(tmp_path / "x.json", column="first!")) == NIGHT


@pytest.mark.parametrize(
    ("content", "words"),
    [('{"weight_g": 24}', "no list of epochs"), (json.dumps(RECORDS)[:-9], "cannot be read as JSON")],
)
def test_json_that_is_no_scoring_is_called_so(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path / "x.json", content)


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize(
    ("head", "wake"),
    [
        ("Heure de début,Heure de fin,Événement,Durée", "Éveil"),
        ("HEURE DE DEBUT,HEURE DE FIN,ÉVÈNEMENT,DUREE", "Eveil"),
        ("Hora de inicio,Hora de finalización,Evento,Duración", "Vigilia"),
        ("Starttid,Sluttid,Händelse,Varaktighet", "Vaken"),
        ("Początek,Koniec,Zdarzenie,Długość", "Wake"),
    ],
)
def test_stages_among_other_events(tmp_path, head, wake, form):
    def row(a, b, s):
        other = f"\n{at(a + 3)},{at(a + 8)},Micro-éveil,5," if a % 70 == 0 else ""
        return f"{at(a)},{at(b)},{s.replace('Wake', wake)},10,{other}"

    content = unicodedata.normalize(form, lines(f"{head},\n[],[],[],[s],\n", row))
    assert grid(read(tmp_path / "x.csv", content)) == NIGHT
    with pytest.raises(InputError, match='"Paradoxal"'):
        read(tmp_path / "x.csv", content.replace(",REM,", ",Paradoxal,"))


def test_clock_times_without_leading_zeros(tmp_path):
    def unpadded(seconds):
        return ":".join(str(int(part)) for part in at(seconds).split(":"))

    content = lines("start,stage\n", lambda a, b, s: f"{unpadded(a)},{s}", EPOCHS[12:])
    assert grid(read(tmp_path / "x.csv", content)) == ["Unscored"] * 12 + NIGHT[12:]


def test_the_line_names_the_columns_that_were_used(tmp_path, caplog):
    caplog.set_level("INFO")
    read(tmp_path / "x.csv", lines("von,bis,Stadium\n", lambda a, b, s: f"{at(a)},{at(b)},{s}"))
    assert 'as a table (onsets in "von", ends in "bis", stages in "Stadium"), epochs of 10 s' in caplog.text
