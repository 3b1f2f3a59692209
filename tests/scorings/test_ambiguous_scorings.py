"""What could be read in two ways is settled by the signal, or else is questioned or refused."""

from datetime import datetime, timedelta

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.clock import Clock
from monitor import InputError
from monitor.offline.input_file import InputFile
from monitor.scorings.options import ScoringOptions
from monitor.sleep.stages import stage_named
from tests.support.scorings import EPOCHS, NIGHT, SPANS, START, at, elapsed, grid, lines, read, signal_from
from tests.support.signals import write_edf
from tests.support.zones import ZONES, in_zone

LETTERS = {"Wake": "W", "NREM": "S", "REM": "P"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.csv"


@pytest.mark.parametrize("head", ["onset,duration,stage\n", "onset,duration,trial_type\n", ""])
def test_unknown_labels_are_listed_with_counts_and_codes(path, head):
    content = lines(head, lambda a, b, s: f"{a},10,{LETTERS[s]}")
    with pytest.raises(InputError, match=r'"S" \(45\), "P" \(12\).*--codes "S=STAGE,P=STAGE"'):
        read(path, content)
    assert grid(read(path, content, codes="s=NREM, p=rem")) == NIGHT


def test_unknown_labels_at_the_top_are_no_title(path):
    with pytest.raises(InputError, match=r'"stage_S" \(2\)'):
        read(path, "stage_S\nstage_S\nW\nW\nR\nW\n", epoch_s=150)


@pytest.mark.parametrize("duration_s", [10, None])
def test_unknown_stages_among_edf_annotations_are_refused_and_other_events_listed(tmp_path, caplog, duration_s):
    caplog.set_level("INFO")
    marks = [edfio.EdfAnnotation(a, duration_s, f"stage_{LETTERS[s]}") for a, _, s in EPOCHS]
    marks += [edfio.EdfAnnotation(0, None, "Lights off"), edfio.EdfAnnotation(13.3, duration_s and 2, "tone")]
    path = write_edf(tmp_path / "x.edf", {"EEG": np.arange(90_000.0)}, 100, marks)
    with pytest.raises(InputError, match=r'"stage_S" \(45\), "stage_P" \(12\)\.'):
        InputFile(path).scoring(InputFile(path).signal())
    night = InputFile(path, options=ScoringOptions("stage_S=NREM,stage_P=REM"))
    assert grid(night.scoring(night.signal())) == NIGHT
    assert '"Lights off" (1), "tone" (1)' in caplog.text


def test_light_is_a_stage_only_where_it_takes_the_place_of_one(path):
    head = "onset,duration,description\n"
    assert grid(read(path, lines(head, lambda a, b, s: f"{a},10,{s.replace('NREM', 'LIGHT')}"))) == NIGHT
    assert grid(read(path, lines(head, lambda a, b, s: f"{a},10,{s}\n{a + 2},3,light"))) == NIGHT


@pytest.mark.parametrize("label", ["Wake X", "Non REM X", "W*", "NR*", "awake (artefact)", "REM_art", "N2-artifact"])
def test_a_stage_that_is_marked_as_spoilt_is_an_artefact(label):
    assert stage_named(label) == "Artefact"


def test_codes_may_tell_cases_apart_and_ignore_a_label(path):
    scoring = read(path, "w\nW\nn\ndrug\n", epoch_s=225, codes="w=Wake,W=Artefact,drug=ignore")
    assert [span.stage for span in scoring.spans] == ["Wake", "Artefact", "NREM", "Unscored"]


@given(st.sets(st.integers(0, 88), max_size=20), st.sampled_from(["", '""', ",", "NaN"]))
def test_a_blank_cell_is_unscored_and_moves_nothing(tmp_path_factory, blanks, blank):
    extra = ",note" if blank == "," else ""
    rows = [blank if index in blanks else stage + extra for index, stage in enumerate(NIGHT)]
    scoring = read(tmp_path_factory.mktemp("blank") / "x.csv", "\n".join([f"stage{extra}", *rows]), epoch_s=10)
    assert grid(scoring) == ["Unscored" if index in blanks else stage for index, stage in enumerate(NIGHT)]


def test_an_empty_line_is_no_epoch_where_the_labels_fill_the_signal_and_else_is_questioned(path):
    assert grid(read(path, "\n".join([*NIGHT[:9], "", *NIGHT[9:]]), epoch_s=10)) == NIGHT
    assert "empty lines" in read(path, "\n".join([*NIGHT[:9], "", *NIGHT[9:-3]]), epoch_s=10).doubts[0]


def test_an_empty_line_is_no_epoch_where_blank_cells_are_quoted(path):
    assert grid(read(path, "\n".join(["stage", "", '""', *NIGHT[1:-3]]), epoch_s=10))[:-3] == ["Unscored", *NIGHT[1:-3]]


def test_missing_rows_of_epochs_stay_unscored(path):
    content = lines("time,stage\n", lambda a, b, s: f"{a},{s}", EPOCHS[:20] + EPOCHS[30:])
    assert grid(read(path, content)) == NIGHT[:20] + ["Unscored"] * 10 + NIGHT[30:]


def test_times_from_midnight_are_elapsed_or_of_the_day_as_the_signal_shows(path):
    from_midnight = lines("time,stage\n", lambda a, b, s: f"{at(a)},{s}", EPOCHS[30:])
    scoring = read(path, from_midnight)
    assert grid(scoring) == ["Unscored"] * 30 + NIGHT[30:] and "taken as times of day" in scoring.doubts[0]
    assert not read(path, from_midnight.replace("time", "Clock time")).doubts
    assert grid(read(path, from_midnight.replace("time", "Elapsed")))[:60] == NIGHT[30:]
    assert grid(read(path, from_midnight, signal_from(START.replace(hour=22))))[:60] == NIGHT[30:]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lines("time,stage\n", lambda a, b, s: f"{at(a)},{s}", EPOCHS[40:70]), "times of day or time elapsed"),
        (lines("time,stage\n", lambda a, b, s: f"{at(a, '%d/%m/%Y %H:%M')},{s}"), "dropped the seconds"),
        (lines("onset,stage\n", lambda a, b, s: f"{a}000,{s}"), "not seem to be in seconds"),
        (lines("onset,stage\n", lambda a, b, s: f"{a / 60},{s}"), "not seem to be in seconds"),
        (lines("start_sample,stage\n", lambda a, b, s: f"{a}00,{s}"), "counts samples"),
        (lines("epoch,stage\n", lambda a, b, s: f"{a // 10},{s}", EPOCHS[5:50]), r"epoch \(from 0\)"),
        ("onset,bis,stage\n120,360,NREM\n510,720,NREM\n800,850,REM\n", '"bis" may hold ends or durations'),
        ("10,20,W\n100,110,NREM\n400,420,REM\n", "may hold ends or durations"),
        ("onset,end,stage\n0,30,W\n60,40,NREM\n", "line 3: it ends before it begins"),
        ("onset,duration,stage\n0,30,W\n,30,NREM\n", "line 3"),
        ("time,stage\n14/03/2024 23:55:00,W\n31/02/2024 23:55:10,W\n", "line 3: its date"),
        ("onset,duration,stage\n0,0,2,5,W\n2,5,2,5,W\n", "decimal marks"),
        (lines("time,stage\n", lambda a, b, s: f"{at(a + 86_400 * 9, '%Y-%m-%d %H:%M:%S')},{s}"), "belong together"),
    ],
    ids=lambda value: value[:30],
)
def test_a_doubtful_time_is_refused_with_its_cause(path, content, words):
    with pytest.raises(InputError, match=words):
        read(path, content, epoch_s=10 if content.startswith("epoch") else None)


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p"])
def test_the_signal_tells_day_from_month_or_else_the_message_asks(path, form):
    start = datetime(2024, 3, 4, 12)
    content = lines("time,stage\n", lambda a, b, s: f"{at(a, form, start)},{s}")
    assert grid(read(path, content, signal_from(start))) == NIGHT
    both_days = signal_from(start, 40 * 86_400)
    with pytest.raises(InputError, match="--dates dmy or --dates mdy"):
        read(path, content, both_days)
    assert grid(read(path, content, both_days, dates="dmy" if form.startswith("%d") else "mdy")) == NIGHT


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%H:%M:%S"])
def test_a_scoring_runs_through_the_end_of_summer_time(path, zone, form):
    start = datetime(2024, 10, 27, 1, 55)

    def wall(seconds):
        return at(seconds - 3600 * (seconds >= 3900), form, start)

    spans = [(a * 10, b * 10, s) for a, b, s in EPOCHS]
    with in_zone(zone):
        scoring = read(
            path,
            lines("start,end,stage\n", lambda a, b, s: f"{wall(a)},{wall(b)},{s}", spans),
            signal_from(start, 9000),
        )
    assert scoring.on_grid(100, 90) == NIGHT


def test_times_of_day_follow_the_drift_of_a_recording(path):
    slow = Clock.through([(0, START.timestamp()), (9000, START.timestamp() + 9009)])
    signal = signal_from(duration_s=9000, read_clock=lambda: slow)
    spans = [(a * 10, b * 10, s) for a, b, s in SPANS]
    scoring = read(path, lines("start,end,stage\n", lambda a, b, s: f"{at(a)},{at(b)},{s}", spans), signal)
    assert [span.onset_s for span in scoring.spans] == pytest.approx([a / 1.001 for a, _, _ in spans], abs=1e-3)


def test_a_start_above_the_table_is_used(path):
    content = lines(f"Start time: {at(120)}\nstage\n", lambda a, b, s: s, EPOCHS[12:])
    assert grid(read(path, content, epoch_s=10)) == ["Unscored"] * 12 + NIGHT[12:]


def test_times_of_day_beside_a_signal_without_a_start_are_questioned(path):
    scoring = read(path, lines("time,stage\n", lambda a, b, s: f"{at(a)},{s}"), signal_from(None))
    assert grid(scoring) == NIGHT and "does not say when it began" in scoring.doubts[0]
    assert not read(path, lines("time,stage\n", lambda a, b, s: f"{elapsed(a)},{s}"), signal_from(None)).doubts


def test_a_signal_with_its_date_withheld_is_aligned_by_the_time_of_day(path):
    content = lines("time,stage\n", lambda a, b, s: f"{at(a, '%Y-%m-%d %H:%M:%S')},{s}")
    earlier = datetime(1985, 1, 1, 23, 55) - timedelta(seconds=20)
    assert grid(read(path, content, signal_from(earlier)))[2:] == NIGHT[:-2]
