"""What the name of a column says about it."""

import re
from enum import Enum, auto
from typing import NamedTuple

from devices import text
from devices.tables import zones


class Role(Enum):
    ONSET = auto()
    END = auto()
    DURATION = auto()
    DATE = auto()
    EPOCH = auto()  # Its number.
    STAGE = auto()
    EVENT = auto()  # Stages, perhaps among other events.


class Heading(NamedTuple):
    role: Role | None
    words: frozenset[str] = frozenset()

    @property
    def unit_s(self) -> float | None:
        return next((seconds for unit, seconds in _UNITS_S.items() if unit in self.words), None)

    @property
    def counts_epochs(self) -> bool:
        """As "first epoch" and "duration (epochs)" do, and "epoch start" does not."""
        return self.role is Role.EPOCH or "epochs" in self.words

    @property
    def is_only_a_unit(self) -> bool:
        return self.words <= _UNITS_S.keys()

    @property
    def counts_samples(self) -> bool:
        return bool(self.words & {"sample", "samples"})

    @property
    def is_time_of_day(self) -> bool:
        return bool(self.words & {"clock", "day", "uhrzeit", "heure", "local", "real", "absolute"})

    @property
    def is_time_of_editing(self) -> bool:
        """When the row was scored, and not when it was slept."""
        return bool(self.words & {"edited", "modified", "updated", "saved"})

    @property
    def is_elapsed(self) -> bool:
        return bool(self.words & {"elapsed", "relative", "since"}) or {"from", "start"} <= self.words

    @property
    def first_epoch(self) -> int | None:
        """As in "epoch (from 0)"."""
        return next((number for number in (0, 1) if str(number) in self.words), None)


_UNITS_S = {
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "microseconds"), 1e-6),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("hr", "hrs", "hour", "hours", "h"), 3600.0),
}
# Without their accents. The second line of each has the words of other languages.
_ROLE_WORDS = {
    Role.DURATION: "duration durations dur length len "
    "dauer duree duracion duracao durata duur varaktighet varighet kesto",
    Role.END: "end ends stop offset to until finish last "
    "ende endzeit fin fim fine final finalizacion termino einde eindtijd slut slutt sluttid",
    Role.ONSET: "onset onsets start starts begin beginning first time times timestamp timestamps datetime stamp t "
    "clock elapsed midnight "
    "zeit uhrzeit beginn startzeit anfangszeit heure temps debut hora inicio ora inizio begintijd starttijd starttid",
}
_FILLERS = (
    "bout episode epoch epochs stage state event of in the day date from since recording local real absolute relative "
    "unix after past sample samples hh mm ss hms xxx fff de di"
)
_TIME_WORDS = {*_UNITS_S, *_FILLERS.split(), *" ".join(_ROLE_WORDS.values()).split()}
_EPOCH_WORDS = {"epoch", "epoche", "epochs", "no", "nr", "num", "number", "index", "idx", "id", "from", "0", "1"}
_GLUED = re.compile(r"(start|begin|end|stop|clock|elapsed|onset|epoch|time)(time|date|no|nr|num|number|index|sec|ms)\b")
_STAGE = re.compile(
    r".*(stage|stadi|stade|state|hypno|vigilan).*|((sleep|manual)[ _]?)?scor(e|es|ing)|labels?|(.* )?sleep( \d)?"
)
_EVENT = re.compile(
    r"trial_type|description|annotations?|value|class|event( ?type| ?name)?"
    r"|(type d.|tipo d[ei] )?(evenement|evento)s?|ereignis(se|typ)?|gebeurtenis|handelse|hendelse|tapahtuma"
)


def heading_of(name: str) -> Heading:
    words = _words(zones.without_zone(name))
    if not words:
        return Heading(Role.ONSET if zones.names_a_zone(name) else None)
    if words <= _EPOCH_WORDS and words & {"epoch", "epoche", "epochs"}:
        return Heading(Role.EPOCH, words)
    if words - {"start", "end", "recording"} in ({"date"}, {"datum"}):
        return Heading(Role.DATE, words)
    if words - {"0", "1"} <= _TIME_WORDS:
        for role, role_words in _ROLE_WORDS.items():
            if words & set(role_words.split()):
                return Heading(role, words)
        if words <= {"from", *_UNITS_S} and words != {"s"}:
            return Heading(Role.ONSET, words)
    if _STAGE.fullmatch(text.unaccented(name)):
        return Heading(Role.STAGE, words)
    return Heading(Role.EVENT if _EVENT.fullmatch(text.unaccented(name)) else None, words)


def _words(name: str) -> frozenset[str]:
    spaced = text.unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    spaced = spaced.replace("h:mm", "hh:mm").replace("hhh", "hh")
    spaced = re.sub(r"(start|end|stop|first|last)[ _]epoch\b", r"\1 epochs", spaced)
    return frozenset(re.findall(r"[^\W_]+", _GLUED.sub(r"\1 \2", spaced)))
