"""Tables of samples, as each program writes them."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.block import has_date, timed
from devices.files.selection import Selection
from devices.files.tables import reader
from monitor import InputError
from monitor.offline.channels import open_signal
from tests.support.signals import samples_of
from tests.support.zones import ZONES, in_zone

X = np.random.default_rng(0).normal(0, 30, 2000).round(2)
START = datetime(2024, 3, 14, 22)


def read(path, content=None, **selection):
    if content is not None:
        path.write_text(content, encoding="utf-8")
    return open_signal(path, Selection(**selection))


def stretches(signal):
    return [(round(onset_s, 2), len(block.samples)) for onset_s, block in timed(signal.blocks())]


def day_number(moment):
    return (moment - datetime(1899, 12, 30)) / timedelta(days=1)


def stamped(stamps):
    return "time,EEG\n" + "".join(f"{stamp},{x}\n" for stamp, x in zip(stamps, X, strict=False))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.txt"


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("start", [START, datetime(2024, 3, 4, 23, 59, 50)])
def test_sirenia_is_timed_by_its_finest_column_and_dated_by_its_clock(path, zone, start):
    rows = [
        "Channel Count:\t2",
        "Export Date:\t03/15/2024\t10:00:00",
        "",
        "Date\tTime\tTime Stamp\tTime from Start\tEEG1\tEMG",
    ]
    for index, x in enumerate(X):
        moment = start + timedelta(seconds=index / 400)
        rows.append(f"{moment:%m/%d/%Y\t%H:%M:%S}\t{day_number(moment) + 4 / 24:.6f}\t{index / 400:.6f}\t{x}\t{-x}")
    with in_zone(zone):
        signal = read(path, "\n".join(rows), emg="EMG")
        assert (signal.source.rate_hz, signal.start, stretches(signal)) == (400, start.astimezone(), [(0, 2000)])
    assert (samples_of(signal) == X).all() and (samples_of(signal.emg) == -X).all()
    with pytest.raises(InputError, match="counter or a clock"):
        read(path, channel="Time from Start")


def test_sleepsign_names_only_its_units(path):
    rows = ["File name,m1.kcd", "Age,0Year 3Month", "", "Free comment 1,Ch1,x", "", "Time,uV,uV,V,"]
    for index, x in enumerate(X):
        rows.append(f"{START + timedelta(seconds=index / 128):%d/%m/%Y  %H:%M:%S.%f}"[:-3] + f",{x},{-x},5.0,")
    signal = read(path, "\n".join(rows), channel="1", emg="2")
    assert (signal.source.rate_hz, signal.source.unit, signal.start) == (128, "uV", START.astimezone())
    assert (samples_of(signal) == X).all() and (samples_of(signal.emg) == -X).all()


@pytest.mark.parametrize(("delimiter", "counter_step"), [("\t", 1), (",", 2)])
def test_brainflow_stamps_its_samples_in_bursts_and_its_counter_is_never_staged(path, delimiter, counter_step):
    rows = []
    for index, x in enumerate(X):
        stamp = 1_710_453_600 + index // 25 * 25 / 250 + 5 * (index >= 1000)
        rows.append(delimiter.join(f"{value:.6f}" for value in (index * counter_step % 256, x, -x, 0, stamp, 0)))
    signal = read(path, "\n".join(rows), also=("all",))
    assert (signal.source.rate_hz, stretches(signal)) == (250, [(0, 1000), (9, 1000)])
    assert signal.start == datetime(2024, 3, 14, 22, tzinfo=UTC) and (samples_of(signal) == X).all()
    assert [each.source.channel for each in signal.also] == ["3", "4", "6"]
    for wrong in ({"channel": "1"}, {"channel": "5"}, {"channel": "2-1"}, {"emg": "1"}):
        with pytest.raises(InputError, match="counter or a clock"):
            read(path, rate_hz=250, **wrong)


def test_an_openbci_card_that_was_converted_has_rows_of_two_lengths(path):
    rows = [f"{index % 256}" + f",{x}" * 8 + (",0.1,0.9,0.4" if index % 10 == 0 else "") for index, x in enumerate(X)]
    signal = read(path, "\n".join(rows), rate_hz=250)
    assert signal.source.channel == "2" and (samples_of(signal) == X).all()


@pytest.mark.parametrize("ending", ["\n%Total time mS:\n00005F53\n%Over:\n00000000\n", "\n7F,88" + "\0" * 5000])
def test_an_openbci_card_in_hexadecimal_keeps_its_pause(path, ending):
    steps = np.rint(X * 1000).astype(int)
    rows = [
        f"{i % 256:02X}" + f",{step & 0xFFFFFF:06X}" * 8 + (",02A0,FF80,21A0" if i % 5 == 0 else "")
        for i, step in enumerate(steps)
    ]
    marked = ["%START AT", "00001000", *rows[:500], "%STOP AT", "000017D0", "%START AT", "00002388", *rows[500:]]
    signal = read(path, "\n".join(marked) + ending, rate_hz=250)
    assert stretches(signal) == [(0, 500), (5, 1500)]
    np.testing.assert_allclose(samples_of(signal), steps * 0.02235, rtol=1e-3)
    with pytest.raises(InputError, match="--rate"):
        read(path)


@pytest.mark.parametrize(
    ("time_format", "time"),
    [
        ("StartOfBlock", lambda began, index: f"{index / 200}\t"),
        ("TimeOfDay", lambda began, index: f"{began:%d/%m/%y}\t{began + timedelta(seconds=index / 200):%H:%M:%S.%f}\t"),
        ("StartOfBlock", lambda began, index: ""),
    ],
)
@pytest.mark.parametrize("mark", [".", ","])
def test_labchart_places_each_block_by_its_own_start(path, time_format, time, mark):
    rows = []
    for began, samples in ((START, X[:800]), (START + timedelta(seconds=60), X[800:])):
        rows += ["Interval=\t0.005 s", f"ExcelDateTime=\t{day_number(began):.16e}\t{began:%d/%m/%y %H:%M:%S}"]
        rows += [f"TimeFormat=\t{time_format}", "DateFormat=\t", "ChannelTitle=\tEMG\tEEG", "Range=\t2.000 V\t2.000 mV"]
        rows += [f"{time(began, i)}{-x}\t{x}" + ("\t#* drug in" if i == 7 else "") for i, x in enumerate(samples)]
    signal = read(path, "\n".join(rows).replace(".", mark), emg="EMG")
    assert (signal.source.rate_hz, signal.source.unit, signal.start) == (200, "mV", START.astimezone())
    assert stretches(signal) == [(0, 800), (60, 1200)]
    assert (samples_of(signal) == X).all() and (samples_of(signal.emg) == -X).all()


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Time (min)", lambda seconds: seconds / 60),
        ("t_ms", lambda seconds: round(seconds * 1000)),
        ("Zeit", lambda seconds: seconds),
        ("Sample", lambda seconds: round(seconds * 100)),
        (None, lambda seconds: seconds),
    ],
)
def test_a_column_that_may_hold_times_shows_the_gap(path, header, cell):
    rows = [f"{cell(index / 100 + 7 * (index >= 900))},{x}" for index, x in enumerate(X)]
    signal = read(path, "\n".join([f"{header},signal" if header else "", *rows]), rate_hz=100)
    assert stretches(signal) == [(0, 900), (16, 1100)] and (samples_of(signal) == X).all()


@given(st.sampled_from([100, 128, 250]), st.integers(0, 99))
def test_stamps_in_whole_seconds_give_the_rate_and_no_false_gap(tmp_path_factory, rate_hz, phase):
    stamps = [f"{START + timedelta(seconds=(index + phase) // rate_hz):%Y-%m-%d %H:%M:%S}" for index in range(2000)]
    signal = read(tmp_path_factory.mktemp("coarse") / "x.csv", stamped(stamps))
    assert (signal.source.rate_hz, stretches(signal)) == (rate_hz, [(0, 2000)])


def two_runs(first, second, form):
    begins = [first] * 1000 + [second] * 1000
    return stamped(format(began + timedelta(seconds=index % 1000 / 100), form) for index, began in enumerate(begins))


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("form", ["%H:%M:%S.%f", "%d/%m/%Y %H:%M:%S.%f", "%m/%d/%y %I:%M:%S.%f %p"])
def test_a_dropout_across_midnight(path, zone, form):
    with in_zone(zone):
        signal = read(path, two_runs(datetime(2024, 4, 3, 23, 50), datetime(2024, 4, 4, 0, 10), form))
        assert stretches(signal) == [(0, 1000), (1200, 1000)]
        assert f"{signal.start:%m-%d %H:%M}" == ("04-03 23:50" if "/" in form else "01-01 23:50")


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("form", ["%H:%M:%S.%f", "%d.%m.%Y %H:%M:%S.%f"])
@pytest.mark.parametrize(("before", "after", "onset_s"), [("02:50:00", "02:10:00", 1200), ("02:59:50", "02:00:00", 10)])
def test_a_dropout_across_the_end_of_summer_time(path, zone, form, before, after, onset_s):
    first, second = (datetime.fromisoformat(f"2024-10-27 {time}") for time in (before, after))
    with in_zone(zone):
        assert read(path, two_runs(first, second, form)).duration_s == pytest.approx(onset_s + 10)


@pytest.mark.parametrize("first", [datetime(2024, 10, 27, 2, 59, 50), datetime(2024, 3, 31, 1, 59, 50)])
def test_a_clock_that_ignores_summer_time_gives_no_gap(path, first):
    with in_zone("Europe/Berlin"):
        assert stretches(read(path, two_runs(first, first + timedelta(seconds=10), "%F %T.%f"))) == [(0, 2000)]


def test_a_date_that_could_be_either_is_not_guessed(path, caplog):
    first = datetime(2024, 4, 3, 12)
    content = two_runs(first, first + timedelta(seconds=10), "%d/%m/%Y %H:%M:%S.%f")
    assert not has_date(read(path, content).start) and "--dates dmy" in caplog.text
    assert read(path, dates="dmy").start == first.astimezone()


@pytest.mark.parametrize(
    ("line", "stamp"), [(2001, 31 * 86_400), (700, 31 * 86_400), (700, 86_400), (700, 1e300), (3, 1.7e9)]
)
def test_one_bad_stamp_is_refused_by_its_line(path, line, stamp):
    stamps = np.arange(2000) / 100
    stamps[line - 2] = stamp
    with pytest.raises(InputError, match=f"line {line}:"):
        read(path, stamped(stamps))


def test_times_of_day_follow_the_stamps_where_the_stated_rate_is_a_little_off(path):
    stamps = 1.7e9 + np.arange(2000) / 10 * 1.004
    signal = read(path, "%Sample Rate = 10 Hz\n" + stamped(stamps))
    assert signal.source.rate_hz == 10 and signal.clock.utc_s(190) == pytest.approx(stamps[1900], abs=0.02)


def test_a_file_is_parsed_once_for_all_its_channels(path, monkeypatch):
    passes = []
    read_body = reader.read_body
    monkeypatch.setattr(reader, "read_body", lambda *arguments: passes.append(1) or read_body(*arguments))
    content = "EEG,EMG,EOG,marker\n" + "".join(f"{x},{-x},{2 * x},on\n" for x in X)
    signal = read(path, content, rate_hz=100, emg="EMG", also=("all",))
    assert ([each.source.channel for each in signal.others], len(passes)) == (["EMG", "EOG"], 1)
