from datetime import datetime

import pytest

from monitor import InputError
from monitor.analysis.cohort import members
from monitor.analysis.typed_times import seconds_to
from monitor.offline.input_file import InputFile
from tests.support.scorings import signal_from

NIGHT = signal_from(datetime(2024, 3, 14, 22), 8 * 3600)


def test_a_subject_is_one_whatever_the_case_and_a_quoted_line_break_stays_in_its_cell(tmp_path):
    (table := tmp_path / "cohort.csv").write_text(
        "file,subject,condition,notes\n"
        'a.edf,s01,Baseline,"woke twice,\n\n# said ""ouch""\nat 3"\nb.edf,S01 ,baseline,5" tall\n'
    )
    found = members([InputFile(table)])
    assert [(each.path.name, each.subject, each.condition) for each in found] == [
        ("a.edf", "s01", "Baseline"),
        ("b.edf", "s01", "Baseline"),
    ]
    assert found[0].covariates["notes"] == 'woke twice,\n\n# said "ouch"\nat 3'


@pytest.mark.parametrize(
    ("typed", "seconds"),
    [
        ("23:55", 6900),
        ("11:55 PM", 6900),
        ("23h55", 6900),
        ("0030", 9000),
        ("2355 s", 2355),
        ("1800", 1800),
        ("90", 90),
    ],
)
def test_lights_off_as_people_type_it(typed, seconds):
    assert seconds_to(typed, NIGHT, "Lights off") == seconds


@pytest.mark.parametrize("typed", ["2355", "23.55", "23,55"])
def test_a_time_of_day_without_its_colon_is_never_taken_as_seconds(typed):
    with pytest.raises(InputError, match="Write 23:55 for a time of day"):
        seconds_to(typed, NIGHT, "Lights off")


@pytest.mark.parametrize("cell", ["#DIV/0!", "inf"])
def test_a_spreadsheet_s_error_is_no_covariate(tmp_path, cell):
    path = tmp_path / "cohort.csv"
    path.write_text(f"file,age\na.edf,31\nb.edf,{cell}\n")
    with pytest.raises(InputError, match=r'line 3: .* under "age"'):
        members([InputFile(path)])


def test_a_word_among_a_covariate_s_numbers_is_questioned(tmp_path, caplog):
    path = tmp_path / "cohort.csv"
    path.write_text("file,age\na.edf,31\nb.edf,about 40\n")
    members([InputFile(path)])
    assert '"about 40" is no number' in caplog.text
