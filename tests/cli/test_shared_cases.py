"""The shared cases, each against its right reading, in three time zones."""

import csv
import shlex
from collections import Counter

import pytest

from monitor.cli import options
from monitor.scorings.find_and_read import read_scoring
from monitor.scorings.options import ScoringOptions
from monitor.sleep.stages import THREE_STAGES
from tests.support.signals import samples_of, shared
from tests.support.zones import ZONES, in_zone


def cases(folder):
    """A signal that is not in the folder is in the one above it."""
    with (folder / "CASES.tsv").open(encoding="utf-8") as file:
        for case in csv.DictReader(file, delimiter="\t"):
            words = shlex.split(case["flags"])
            right = {name: int(count) for name, count in (pair.split("=") for pair in case["right"].split())}
            signal = folder / case["signal"]
            yield signal if signal.exists() else folder.parent / signal.name, case["scoring"], words, right


@pytest.mark.parametrize("place", ["cases", "cases/more"])
@pytest.mark.parametrize("zone", ZONES)
def test_scorings(command, zone, place):
    folder = shared(place)
    truth = read_scoring(shared("cases/truth.tsv"), ScoringOptions())
    with in_zone(zone):
        for signal, name, words, right in (case for case in cases(folder) if case[1]):
            profile, epoch_s = ("human", 30) if sum(right.values()) == 32 else ("mouse", 4)
            outcome = command("evaluate", signal, "--scores", folder / name, "--profile", profile, "--json", *words)
            assert outcome.code == 0 and f"Read {name} as " in outcome.err, outcome.err
            assert {
                stage: sum(row.values()) for stage, row in outcome.json["confusion"].items() if any(row.values())
            } == right

            flags = dict(zip(words[::2], words[1::2], strict=True))
            epoch_flag = float(flags.get("--scores-epoch", 0)) or None
            (night,) = options.input_files(
                [signal],
                options.selection(None, None, None),
                [folder / name],
                flags.get("--codes"),
                epoch_flag,
                flags.get("--scores-column"),
            )
            found = night.scoring(night.signal()).on_grid(epoch_s, 960 // epoch_s)
            pairs = zip(found, truth.on_grid(epoch_s, 960 // epoch_s), strict=True)
            assert Counter(one.within(THREE_STAGES) is other for one, other in pairs if one.is_scored) == {
                True: sum(right.values())
            }, name


@pytest.mark.parametrize("place", ["cases", "cases/more"])
@pytest.mark.parametrize("zone", ZONES)
def test_signals(zone, place):
    with in_zone(zone):
        for path, _, words, right in (case for case in cases(shared(place)) if not case[1]):
            flags = dict(zip(words[::2], words[1::2], strict=True))
            selection = options.selection(flags.get("--channel"), float(flags.get("--rate", 0)) or None, None)
            signal = options.input_files([path], selection)[0].signal()
            assert (signal.source.rate_hz, len(samples_of(signal))) == (right["rate"], right["samples"]), path
            assert signal.duration_s == right["samples"] / right["rate"], path


def test_the_two_parts_joined_give_the_stages_of_the_whole(command):
    folder = shared("cases")
    whole = command("stage", folder / "rec.edf", "--profile", "mouse").rows
    joined = command("stage", folder / "part1.edf", folder / "part0.edf", "--join", "--profile", "mouse").rows
    assert [(row["onset_s"], row["stage"]) for row in joined] == [(row["onset_s"], row["stage"]) for row in whole]
