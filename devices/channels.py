"""Which channel a label, a number or a derivation such as C3-M2 or C4-(M1+M2)/2 stands for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from devices.block import Samples
from devices.errors import InputError
from devices.text import folded

_NOT_EEG = re.compile(
    r"trig|^sti\b|^sti\d|stim|status|mark|mkidx|event|count|index|time|package|packet|batter|valid|annot"
    r"|acc|gyro|aux|analog|digital|not used|other|eog|emg|ecg|ekg|ppg|resp|temp|flow|s[ap]o2|misc"
    r"|interpol|flag|qual|imped|^(eq|pow|pm|mot)\.|(^|[\W_]|raw)cq($|[\W_])"
)
_EEG = re.compile(r"eeg|ecog|lfp|exg|^raw_|^(fp|af|f|ft|fc|t|c|tp|cp|p|po|o)(z|\d{1,2})($|[-:_ /]|[am][12]$)")
_MEAN = re.compile(r"\s*\((?P<terms>.+\+.+)\)\s*/\s*(?P<divisor>\d{1,3})\s*")
_PART_OF_A_SITE = re.compile(r"eeg|ecog|lfp|exg|raw|ref|ch|chan|channel|[um]v|[a-z]{0,2}(z|\d+)?|(ch|eeg|exg)\d+")
_BEST_FOR_SLEEP = ("eeg", "c4", "c3", "cz", "fpz", "f4", "f3", "fz", "pz")


@dataclass(frozen=True)
class Channel:
    """Column `plus`, less the mean of the columns `minus` in a derivation."""

    label: str
    plus: int
    minus: tuple[int, ...] = ()

    @property
    def columns(self) -> list[int]:
        return [self.plus, *self.minus]

    def name_in(self, labels: Sequence[str]) -> str:
        """What to give as --channel for it: its label, or its number where several channels have that label."""
        if all(labels.count(labels[column]) == 1 for column in self.columns):
            return self.label
        return _spelled([str(column + 1) for column in self.columns])

    def take(self, samples: Samples) -> Samples:
        """This channel out of samples by time and channel."""
        if not self.minus:
            return samples[:, self.plus]
        return combine([samples[:, column] for column in self.columns])


def combine(columns: Sequence[Samples]) -> Samples:
    """The first, less the mean of any others."""
    active, *references = columns
    if not references:
        return active
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(active - sum(each.astype(np.float64) for each in references) / len(references))


def _spelled(names: Sequence[str]) -> str:
    active, *references = names
    if len(references) > 1:
        return f"{active}-({'+'.join(references)})/{len(references)}"
    return "-".join([active, *references])


def may_be_eeg(label: str) -> bool:
    return not _NOT_EEG.search(folded(label))


def looks_like_eeg(label: str) -> bool:
    return may_be_eeg(label) and bool(_EEG.search(folded(label)))


def names_only_a_site(label: str) -> bool:
    """True of "EEG C3-M2" and "EXG Channel 0", and false of "EEG valid"."""
    return all(_PART_OF_A_SITE.fullmatch(word) for word in re.findall(r"[^\W_]+", folded(label)))


def default_channel(labels: Sequence[str], among: Sequence[int]) -> int | None:
    """The channel best placed for sleep staging, or else the first that is named like EEG."""
    named = [index for index in among if looks_like_eeg(labels[index])]
    for site in _BEST_FOR_SLEEP:
        for index in named:
            if re.match(rf"{site}($|[-:_ /]|[am][12]$)", _bare(labels[index])):
                return index
    return named[0] if named else None


def choose_channel(labels: Sequence[str], wanted: str | None, owner: str, default: int | None = None) -> Channel:
    """Channel numbers count from 1. A label wins over a number, and both win over a derivation."""
    listing = ", ".join(labels)
    if wanted is None:
        usable = [index for index, label in enumerate(labels) if may_be_eeg(label)]
        if default is None:
            default = usable[0] if len(usable) == 1 else default_channel(labels, usable)
        if default is None:
            raise InputError(f"{owner} has no channel that is plainly the EEG. Pick with --channel: {listing}.")
        return Channel(labels[default], default)
    found = _find(labels, wanted, owner)
    if found is not None:
        return Channel(labels[found], found)
    for dash in re.finditer("-", wanted):
        plus = _find(labels, wanted[: dash.start()], owner)
        minus = _find_references(labels, wanted[dash.end() :], owner)
        if plus is not None and minus and minus != (plus,):
            return Channel(_spelled([labels[column] for column in (plus, *minus)]), plus, minus)
    numbering = f" Numbers run from 1 to {len(labels)}." if wanted.strip().isdecimal() else ""
    spelling = " Write the mean of two references as in C4-(M1+M2)/2." if "+" in wanted else ""
    raise InputError(f'{owner} has no channel "{wanted}". It has: {listing}.{numbering}{spelling}')


def other_channels(
    labels: Sequence[str], eeg_label: str, emg: str | None, also: Sequence[str], owner: str
) -> tuple[Channel | None, list[Channel]]:
    """The EMG and the further channels. `all` is every one that is not taken already."""
    muscle = None if emg is None else choose_channel(labels, emg, owner)
    eeg_index = labels.index(eeg_label) if eeg_label in labels else None
    eeg_label_is_unique = labels.count(eeg_label) <= 1
    if muscle and muscle.label == eeg_label and eeg_label_is_unique:
        raise InputError(f'{owner}: "{eeg_label}" cannot be both the EEG and the EMG. Check --channel and --emg.')
    wanted: list[Channel] = []
    for name in also:
        if folded(name) == "all" and name not in labels:
            wanted += [Channel(label, index) for index, label in enumerate(labels) if index != eeg_index]
        else:
            wanted.append(choose_channel(labels, name, owner))
    further: list[Channel] = []
    for channel in wanted:
        is_taken = channel == muscle or (channel.label == eeg_label and eeg_label_is_unique)
        if not is_taken and channel not in further:
            further.append(channel)
    return muscle, further


def emg_hint(labels: Sequence[str], taken: Sequence[str]) -> str:
    """A line for the user, if a channel that is named like an EMG goes unused."""
    for label in labels:
        if "emg" in folded(label) and label not in taken:
            return f'There is a channel "{label}". To keep it and use it, give --emg "{label}".'
    return ""


def _bare(label: str) -> str:
    return re.sub(r"^(eeg[ .]|raw_)|-ref$", "", folded(label))


def _without_struct(label: str) -> str:
    return folded(label).rpartition(".")[2] if re.match(r"[^\W\d][\w.]*\.[^\W\d]\w*$", label) else folded(label)


def _find(labels: Sequence[str], wanted: str, owner: str) -> int | None:
    for spelling in (str, folded, _bare, _without_struct):
        matches = [index for index, label in enumerate(labels) if spelling(label) == spelling(wanted)]
        if len(matches) > 1:
            numbers = " or ".join(str(index + 1) for index in matches)
            raise InputError(f'{owner} has several channels "{wanted}". Pick by number: --channel {numbers}.')
        if matches:
            return matches[0]
    if wanted.strip().isdecimal() and 1 <= int(wanted) <= len(labels):
        return int(wanted) - 1
    return None


def _find_references(labels: Sequence[str], wanted: str, owner: str) -> tuple[int, ...]:
    """One channel, or those of a mean such as (M1+M2)/2. Empty if it is neither."""
    if (single := _find(labels, wanted, owner)) is not None:
        return (single,)
    mean = _MEAN.fullmatch(wanted)
    if not mean:
        return ()
    terms = mean["terms"].split("+")
    columns = tuple(column for term in terms if (column := _find(labels, term, owner)) is not None)
    return columns if len(set(columns)) == len(terms) == int(mean["divisor"]) else ()


def unique_labels(labels: Sequence[str]) -> list[str]:
    """A label that has come before gets a number."""
    unique = []
    for index, label in enumerate(labels):
        earlier = labels[:index].count(label)
        unique.append(f"{label} ({earlier + 1})" if earlier else label)
    return unique
