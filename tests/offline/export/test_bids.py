"""Whole BIDS data sets, judged by the BIDS validator and read back by MNE-BIDS."""

import csv
import json
import os
import shutil
import subprocess
import sysconfig

import numpy as np
import pytest

from devices.block import Block, Signal, Source
from monitor import Event, load_profile
from monitor.offline.staged_recording import record_signal
from monitor.recording.reader import RecordingFile
from tests.support.signals import START, eeg, emg, write_edf, write_recording

NIGHT = [("Wake", 40), ("NREM", 40)]
X = eeg(NIGHT)
BIDS = ("--bids", "--out", "study")


def errors_in(root):
    program = shutil.which("bids-validator-deno", path=sysconfig.get_path("scripts"))
    environment = os.environ | {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(root.parent / "deno")}
    done = subprocess.run([program, root, "--format", "json"], capture_output=True, env=environment, check=False)
    issues = json.loads(done.stdout)["issues"]["issues"]
    return [(issue["code"], issue.get("location")) for issue in issues if issue["severity"] == "error"]


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines(), delimiter="\t"))


@pytest.fixture
def recording(tmp_path):
    path = write_recording(tmp_path / "m-1.somno", X, restarts=[(40 * 256, 48.0)])
    RecordingFile(path).add_events([Event(21.5, "marker", 'say "Zoë"\tnow'), Event(30, "note", "=1+1")])
    return path


def test_the_validator_accepts_a_data_set_of_unlike_recordings(command, tmp_path, recording):
    railed = np.where(np.arange(len(X)) // 256 == 9, 187_500, X)
    write_edf(tmp_path / "psg.edf", {"C4-M1": railed, "Chin": emg(NIGHT), "EOG L": X, "SpO2": X / 99 + 95})
    np.save(tmp_path / "bare.npy", X)
    blocks = [Block(eeg(NIGHT, 250), 250), Block(eeg(NIGHT, 500), 500, 84.0)]
    record_signal(
        Signal(Source("a", "EEG", 250), 164, lambda: iter(blocks)), load_profile("rat"), tmp_path / "two.somno"
    )
    for flags in (
        (recording, "--sex", "f", "--age", "12w"),
        (recording, "--subject", "02", "--session", "baseline"),
        (recording, "--subject", "02", "--session", "recovery", "--from", "20 s"),
        ("psg.edf", "--profile", "human", "--emg", "Chin", "--also", "all", "--age", "95y"),
        ("bare.npy", "--profile", "mouse", "--rate", 256),
        ("two.somno",),
    ):
        outcome = command("export", *flags, *BIDS)
        assert outcome.code == 0, outcome.err
    root = tmp_path / "study"
    assert errors_in(root) == []
    assert [list(row.values()) for row in rows_of(root / "participants.tsv")[:3]] == [
        ["sub-m1", "mus musculus", "female", "0.23"],
        ["sub-02", "mus musculus", "n/a", "n/a"],
        ["sub-psg", "homo sapiens", "n/a", "89"],
    ]
    channels = rows_of(root / "sub-psg/eeg/sub-psg_task-sleep_channels.tsv")
    assert [row["type"] for row in channels] == ["EEG", "EMG", "EOG", "MISC"]
    assert (root / "sub-psg/eeg/sub-psg_task-sleep_eeg.bdf").exists()
    part = rows_of(root / "sub-02/ses-recovery/eeg/sub-02_ses-recovery_task-sleep_events.tsv")
    assert [(row["onset"], row["trial_type"]) for row in part if "Zoë" in row["value"]] == [("1.5", "marker")]

    (root / "sub-m1/eeg/sub-m1_task-sleep_eeg.json").write_text("{}")
    assert errors_in(root), "the validator passes anything"


def test_mne_bids_and_we_read_it_back(command, tmp_path, recording):
    import mne_bids

    assert command("export", recording, *BIDS).code == 0
    path = mne_bids.BIDSPath(subject="m1", task="sleep", datatype="eeg", root=tmp_path / "study")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    assert raw.get_data()[0, : 40 * 256] * 1e6 == pytest.approx(X[: 40 * 256], abs=0.05)
    assert raw.info["meas_date"] == START.astimezone()
    assert {"Wake", "BAD_gap"} <= set(raw.annotations.description)
    outcome = command("evaluate", path.fpath, "--profile", "mouse", "--json")
    assert outcome.json["accuracy"] > 0.9 and "circular" in outcome.err


def test_a_subject_joins_someone_elses_data_set_and_changes_nothing_in_it(command, tmp_path, recording):
    root = tmp_path / "study"
    (root / "sub-old/eeg").mkdir(parents=True)
    (root / "dataset_description.json").write_text(description := '{"Name": "Theirs", "BIDSVersion": "1.8.0"}')
    (root / "participants.tsv").write_bytes("\ufeffparticipant_id\tgroup\tage\r\nsub-old\tKO\t70\r\n".encode())
    (root / "participants.json").write_text('{"age": {"Units": "day"}}')
    outcome = command("export", recording, *BIDS, "--age", "90d")
    assert "ages in day" in outcome.err and (root / "dataset_description.json").read_text() == description
    assert rows_of(root / "participants.tsv") == [
        {"participant_id": "sub-old", "group": "KO", "age": "70", "species": "n/a"},
        {"participant_id": "sub-m1", "group": "n/a", "age": "n/a", "species": "mus musculus"},
    ]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((*BIDS, "--overwrite"), "never overwritten"),
        ((*BIDS, "--session", "2"), "has no sessions"),
        ((*BIDS, "--subject", "M1"), "only in case"),
        ((*BIDS, "--subject", "../m_2"), "letters and digits"),
        ((*BIDS, "--subject", "2", "--age", "12"), "90d"),
        (("--bids", "--out", "."), "no BIDS data set"),
        (("--bids", "--out", "x.edf"), "its folder"),
        (("--out", "x.edf", "--subject", "2"), "--bids"),
    ],
)
def test_a_refusal_leaves_everything_as_it_was(command, tmp_path, recording, flags, words):
    assert command("export", recording, *BIDS).code == 0
    before = {path: path.is_dir() or path.read_bytes() for path in (tmp_path / "study").rglob("*")}
    assert command("export", recording, *flags).refused(words)
    assert {path: path.is_dir() or path.read_bytes() for path in (tmp_path / "study").rglob("*")} == before
