"""Tables in shapes that no program promises: each is read rightly, questioned or refused."""

from datetime import timedelta

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from monitor import InputError
from tests.support.scorings import EPOCHS, NIGHT, SPANS, START, at, elapsed, grid, lines, read

LATE = EPOCHS[12:]
LATE_NIGHT = ["Unscored"] * 12 + NIGHT[12:]
SLEEP = [span for span in SPANS if span[2] != "Wake"]
SLEEP_ONLY = [stage.replace("Wake", "Unscored") for stage in NIGHT]
CODES = {"Wake": 1, "NREM": 2, "REM": 3}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.txt"


@pytest.mark.parametrize("head", ["time\tstage\n", "when\tstage\n", ""])
@pytest.mark.parametrize(
    "form",
    [
        "%a %b %d %H:%M:%S %Y",
        "%A, %B %d, %Y %I:%M:%S %p",
        "%Hh%Mm%Ss",
        "%Y-%m-%d_%H-%M-%S",
        "%H:%M:%S %d/%m/%Y",
        "[%H:%M:%S]",
    ],
)
def test_rarer_spellings_of_times(path, head, form):
    assert grid(read(path, lines(head, lambda a, b, s: f"{at(a, form)}\t{s}", LATE))) == LATE_NIGHT


def test_lengths_of_time_as_pandas_writes_them(path):
    content = lines("when,stage\n", lambda a, b, s: f"0 days 0{elapsed(a)},{s}", LATE)
    assert grid(read(path, content)) == LATE_NIGHT


@pytest.mark.parametrize(
    "spelled",
    [
        lambda a, b: f"{a} sec",
        lambda a, b: f"{a}-{b}",
        lambda a, b: f"{at(a)}-{at(b)}",
        lambda a, b: at(a, "%d/%m %H:%M:%S"),
        lambda a, b: at(a, "%H-%M-%S"),
    ],
)
def test_times_that_cannot_be_read_are_refused_unless_they_begin_with_the_signal(path, spelled):
    with pytest.raises(InputError, match='"when" may hold times'):
        read(path, lines("when,stage\n", lambda a, b, s: f"{spelled(a, b)},{s}", LATE), epoch_s=10)
    assert grid(read(path, lines("when,stage\n", lambda a, b, s: f"{spelled(a, b)},{s}"), epoch_s=10)) == NIGHT


def test_hours_minutes_and_seconds_in_three_columns(path):
    content = lines("hour,minute,second,stage\n", lambda a, b, s: f"{at(a, '%H,%M,%S')},{s}", LATE)
    assert grid(read(path, content)) == LATE_NIGHT


@pytest.mark.parametrize("rows", [EPOCHS[::-1], sorted(EPOCHS, key=lambda row: row[2])])
@pytest.mark.parametrize(("head", "spelled"), [("time,stage\n", at), ("onset,stage\n", str), ("", str)])
def test_rows_in_another_order(path, rows, head, spelled):
    assert grid(read(path, lines(head, lambda a, b, s: f"{spelled(a)},{s}", rows), epoch_s=10)) == NIGHT


def test_an_unknown_column_that_gives_another_order_is_questioned(path):
    scoring = read(path, lines("left,stage\n", lambda a, b, s: f"{900 - a},{s}"), epoch_s=10)
    assert grid(scoring) == NIGHT
    assert '"left" gives another' in scoring.doubts[0]


def test_a_flag_that_is_named_like_an_end(path):
    assert grid(read(path, lines("onset,stage,last\n", lambda a, b, s: f"{a},{s},{int(b == 900)}"))) == NIGHT


@pytest.mark.parametrize(("name", "unit_s"), [("seconds", 1), ("time", 1), ("minutes", 60), ("epochs", 10)])
def test_durations_that_are_named_only_by_their_unit(path, name, unit_s):
    content = lines(f"onset,{name},stage\n", lambda a, b, s: f"{a},{(b - a) / unit_s:g},{s}", SLEEP)
    assert grid(read(path, content, epoch_s=10)) == SLEEP_ONLY


@pytest.mark.parametrize("head", ["start,span,stage\n", ""])
def test_durations_as_h_mm_ss_under_no_name_that_we_know(path, head):
    assert grid(read(path, lines(head, lambda a, b, s: f"{at(a)},{elapsed(b - a)},{s}", SLEEP))) == SLEEP_ONLY


def test_ends_of_bouts_that_never_touch(path):
    content = lines("start,bis,stage\n", lambda a, b, s: f"{at(a)},{at(b)},{s}", SPANS[::2])
    assert [(span.onset_s, span.end_s, span.stage) for span in read(path, content).spans] == SPANS[::2]


@pytest.mark.parametrize("unit_s", [60, 10])
def test_durations_without_a_unit_that_are_not_seconds(path, unit_s):
    scoring = read(path, lines("start,duration,stage\n", lambda a, b, s: f"{at(a)},{(b - a) / unit_s},{s}", SPANS))
    assert grid(scoring) == NIGHT
    assert f"steps of {unit_s} s" in scoring.doubts[0]
    with_ends = lines("start,end,duration,stage\n", lambda a, b, s: f"{a},{b},{(b - a) / unit_s},{s}", SLEEP)
    assert grid(read(path, with_ends)) == SLEEP_ONLY


def test_bouts_are_not_taken_for_epochs(path):
    with pytest.raises(InputError, match='"count" may hold ends or durations'):
        read(path, lines("stage,count\n", lambda a, b, s: f"{s},{(b - a) // 10}", SPANS), epoch_s=10)


def test_an_offset_alone_may_be_an_onset_or_an_end(path):
    assert grid(read(path, lines("offset,stage\n", lambda a, b, s: f"{a},{s}"))) == NIGHT
    assert grid(read(path, lines("offset,stage\n", lambda a, b, s: f"{b},{s}", LATE))) == LATE_NIGHT
    assert grid(read(path, lines("offset,duration,stage\n", lambda a, b, s: f"{a},{b - a},{s}", SLEEP))) == SLEEP_ONLY
    with pytest.raises(InputError, match="the start or the end"):
        read(path, lines("offset,stage\n", lambda a, b, s: f"{a},{s}", LATE))


def test_times_that_stop_where_the_signal_does_are_questioned(path):
    scoring = read(path, lines("State,Time\n", lambda a, b, s: f"{s},{b}", SPANS), epoch_s=10)
    assert 'name it "end"' in scoring.doubts[0]


@pytest.mark.parametrize("note", ["Recording started: 2024-03-14 23:57:00", "Start Date/Time: 14/03/2024 23:57:00"])
def test_a_start_above_the_table(path, note):
    assert grid(read(path, lines(f"{note}\nstage\n", lambda a, b, s: s, LATE), epoch_s=10)) == LATE_NIGHT


def test_a_blank_first_stage_without_a_header_moves_nothing(path):
    content = lines("", lambda a, b, s: f"{CODES[s] if a else ''}\t0")
    assert grid(read(path, content, epoch_s=10, codes="wake-nrem-rem", column="1")) == ["Unscored", *NIGHT[1:]]


def test_labels_that_look_like_notes_are_not_dropped_without_a_word(path):
    with pytest.raises(InputError, match=r'"\*W" \(1\)'):
        read(path, "\n".join([*NIGHT[:3], "*W", *NIGHT[4:]]), epoch_s=10)
    assert "line 4 " in read(path, "\n".join([*NIGHT[:3], "#", *NIGHT[4:]]), epoch_s=10).doubts[0]
    assert "line 1 " in read(path, "\n".join(["Drowsy", *NIGHT[1:]]), epoch_s=10).doubts[0]


def test_visbrain_explains_its_numbers_in_a_second_file(path):
    path.with_name("x_description.txt").write_text("time 10.0\nWake 1\nNREM 2\nREM 3\nArt -1\n")
    assert grid(read(path, lines("", lambda a, b, s: CODES[s]))) == NIGHT


def test_luna_with_its_stages_as_instances(tmp_path):
    assert grid(read(tmp_path / "x.annot", lines("", lambda a, b, s: f"SleepStage\t{s}\t.\t{a}\t{b}\t."))) == NIGHT


def test_an_unrelated_json_beside_the_table(path):
    path.with_suffix(".json").write_text("[1, 2]")
    assert grid(read(path, "\n".join(NIGHT), epoch_s=10)) == NIGHT


def test_mne_s_dates_from_1970_after_a_spreadsheet_has_respelled_them(path):
    content = lines("onset,duration,description\n", lambda a, b, s: f"01/01/1970 0{elapsed(a)},10,{s}")
    assert grid(read(path, content)) == NIGHT


def save_workbook(path, rows):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    workbook.save(path)
    return path


def test_a_workbook_with_dates_and_times_in_two_columns(tmp_path):
    rows = [["Date", "Time", "Stage"]]
    for onset_s, _, stage in LATE:
        moment = START + timedelta(seconds=onset_s)
        rows.append([moment.date(), moment.time(), stage])
    assert grid(read(save_workbook(tmp_path / "x.xlsx", rows))) == LATE_NIGHT


def test_onsets_as_formulas_that_were_never_worked_out(tmp_path):
    rows = [["Onset", "Stage"], *(["=ROW()*10", stage] for stage in NIGHT)]
    assert "formulas" in read(save_workbook(tmp_path / "x.xlsx", rows), epoch_s=10).doubts[0]


def test_a_vector_of_times_beside_the_stages_in_matlab(tmp_path):
    savemat(tmp_path / "x.mat", {"labels": [CODES[stage] for stage in NIGHT[12:]], "t": np.arange(120.0, 900, 10)})
    assert grid(read(tmp_path / "x.mat", codes="wake-nrem-rem")) == LATE_NIGHT


def test_one_epoch_in_every_ten_keeps_its_length(path):
    content = lines("onset,duration,stage\n", lambda a, b, s: f"{a},10,{s}", EPOCHS[::10])
    assert {span.duration_s for span in read(path, content, epoch_s=10).spans} == {10}


def test_names_of_epochs_are_no_times(path):
    assert grid(read(path, lines("id,stage\n", lambda a, b, s: f"7-{a // 10},{s}"), epoch_s=10)) == NIGHT


def test_the_time_of_editing_places_no_row(path):
    content = lines("stage,last modified\n", lambda a, b, s: f"{s},{at(a / 10 + 1e6, '%Y-%m-%d %H:%M:%S')}")
    assert grid(read(path, content, epoch_s=10)) == NIGHT


def test_a_bad_first_row_that_passes_for_a_header_is_questioned(path):
    content = lines("", lambda a, b, s: f"{CODES[s] if a else 'about 1'}\t0")
    assert "line 1 " in read(path, content, epoch_s=10, codes="wake-nrem-rem", column="1").doubts[0]
