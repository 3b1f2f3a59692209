"""pandas reads plain pieces of a long table, and the rest are read row by row. Both must give the same."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.files.selection import Selection
from devices.tables import body, rows
from monitor import InputError
from monitor.offline.channels import open_signal
from tests.support.signals import samples_of

X = np.random.default_rng(0).normal(0, 30, 300)
CELLS = ["", " ", "NaN", "na", "#N/A", "True", "1e3", "-", "inf", '"7"', '"a\nb"', "1_0", "1 234.5", "−3", "0x10", '"']
LINES = ["", " ", ";;", "# a remark", "1;2;3;4", "5", '"";"";""', "\x1a"]


def outcome(path):
    try:
        signal = open_signal(path, Selection("EEG", 100, emg="EMG"))
    except InputError as error:
        return str(error)
    return samples_of(signal).tobytes(), samples_of(signal.emg).tobytes(), signal.duration_s


@given(
    st.lists(st.tuples(st.integers(3, 299), st.integers(0, 2), st.sampled_from(CELLS)), max_size=2),
    st.lists(st.tuples(st.integers(3, 300), st.sampled_from(LINES)), max_size=2),
    st.sampled_from([";.", ";,", ",.", "\t.", " ."]),
    st.sampled_from(["time", "EOG"]),
)
def test_both_ways_agree_in_pieces_of_any_size(tmp_path_factory, cells, lines, marks, first_name):
    separator, decimal = marks
    table = [
        [repr(index / 100 if first_name == "time" else x), repr(x), repr(-x)] for index, x in enumerate(X.tolist())
    ]
    for row, column, cell in cells:
        table[row][column] = cell
    content = [";".join(row) for row in table]
    for row, line in lines:
        content.insert(row, line)
    path = tmp_path_factory.mktemp("body") / "x.txt"
    path.write_text(
        "\n".join([f"{first_name};EEG;EMG", *content]).replace(".", decimal).replace(";", separator), "utf-8"
    )
    whole = outcome(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "_PIECE_CHARACTERS", 2000)
        assert outcome(path) == whole
        patch.setattr(body._PieceReader, "with_pandas", lambda *_: None)
        assert outcome(path) == whole


def test_plain_rows_are_read_by_pandas_to_the_last_bit(tmp_path, monkeypatch):
    monkeypatch.delattr(body._PieceReader, "row_by_row")
    (path := tmp_path / "x.csv").write_text("EEG\n" + "\n".join(map(repr, (X / 1e9).tolist())))
    assert samples_of(open_signal(path, Selection(rate_hz=100))).tolist() == (X / 1e9).tolist()


def test_a_bad_cell_far_down_is_refused_by_its_line(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "_PIECE_CHARACTERS", 500)
    lines = ["# a comment", "time,EEG", *(f"{index / 100},{x}" for index, x in enumerate(X))]
    lines[20] = ""
    lines[249] = "2.47,oops"
    (path := tmp_path / "x.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match='line 250: "oops" under "EEG"'):
        open_signal(path, Selection())
