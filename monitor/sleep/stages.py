"""Sleep stages, their colours and their spellings."""

import re
from collections.abc import Iterable
from enum import StrEnum

from devices.text import unaccented


class Stage(StrEnum):
    """What an epoch is called. Each member is also a string, spelled as in the epoch table.

    Wake, N1, N2, N3 and REM are the stages of the AASM's manual. Coarser profiles use NREM, or Sleep.
    Artefact, NoSignal and Unscored mark an epoch that has no stage.

    Examples
    --------
    >>> Stage("N2").is_sleep, Stage.ARTEFACT.is_scored
    (True, False)
    >>> print(Stage.N2.within([Stage.WAKE, Stage.NREM, Stage.REM]))
    NREM
    """

    WAKE = "Wake"
    SLEEP = "Sleep"
    NREM = "NREM"
    N1 = "N1"
    N2 = "N2"
    N3 = "N3"
    REM = "REM"
    ARTEFACT = "Artefact"
    NO_SIGNAL = "NoSignal"
    UNSCORED = "Unscored"

    @property
    def is_sleep(self) -> bool:
        return self in _SLEEP

    @property
    def is_scored(self) -> bool:
        return self is Stage.WAKE or self in _SLEEP

    def within(self, stages: Iterable["Stage"]) -> "Stage":
        """This stage as a coarser set names it: N2 is NREM to one set, and Sleep to another."""
        stages = set(stages)
        if self.is_sleep and Stage.SLEEP in stages:
            return Stage.SLEEP
        return Stage.NREM if self in _NREM and Stage.NREM in stages else self


_NREM = frozenset({Stage.NREM, Stage.N1, Stage.N2, Stage.N3})
_SLEEP = _NREM | {Stage.SLEEP, Stage.REM}
TWO_STAGES = (Stage.WAKE, Stage.SLEEP)
THREE_STAGES = (Stage.WAKE, Stage.NREM, Stage.REM)
FIVE_STAGES = (Stage.WAKE, Stage.N1, Stage.N2, Stage.N3, Stage.REM)
# Wake blue, NREM green and REM red, as in the papers. N1 to N3 differ in lightness too, for the colour-blind.
COLOURS = {
    Stage.WAKE: "#3d8be0",
    Stage.SLEEP: "#2fa45c",
    Stage.NREM: "#2fa45c",
    Stage.N1: "#b5c94a",
    Stage.N2: "#2fa45c",
    Stage.N3: "#46237a",
    Stage.REM: "#e0483f",
    Stage.ARTEFACT: "#c98a1b",
    Stage.NO_SIGNAL: "#85858d",
    Stage.UNSCORED: "#a9a9b1",
}
TOP_TO_BOTTOM = (Stage.WAKE, Stage.REM, Stage.SLEEP, Stage.NREM, Stage.N1, Stage.N2, Stage.N3)


def stage_set(stages: Iterable[Stage]) -> tuple[Stage, ...]:
    """The finest set in which all of these can be named. Wake and REM alone do not call for five stages."""
    present = set(stages)
    if Stage.SLEEP in present:
        return TWO_STAGES
    if Stage.NREM in present or not present & {Stage.N1, Stage.N2, Stage.N3}:
        return THREE_STAGES
    return FIVE_STAGES


_SPELLINGS = {
    Stage.WAKE: "w wk wake awake waking wakefulness activewake quietwake wakeactive wakequiet aw qw s0 n0 "
    "wach eveil vigilia despierto veglia acordado vaken vagen wakker",
    Stage.SLEEP: "sleep asleep",
    Stage.NREM: "nrem nr n nonrem nrems lightsleep",
    Stage.N1: "n1 s1 nrem1 nr1 nonrem1",
    Stage.N2: "n2 s2 nrem2 nr2 nonrem2",
    Stage.N3: "n3 n4 s3 s4 nrem3 nrem4 nr3 nr4 nonrem3 nonrem4 sws slowwave deep n3/n4 n3/4",
    Stage.REM: "r rem rems ps paradoxical",
    Stage.ARTEFACT: "art artefact artifact artefakt artefacts artifacts m mt movement movementtime mvt noise",
    Stage.NO_SIGNAL: "nosignal disconnected disconnection",
    Stage.UNSCORED: "? u uns unscored unscorable unknown undefined unstaged notscored nostage n/a na nan none",
}
_BY_SPELLING: dict[str, Stage] = {}
for _stage, _names in _SPELLINGS.items():
    _BY_SPELLING.update(dict.fromkeys(_names.split(), _stage))
_ONLY_AMONG_STAGES = {"light": Stage.NREM, "core": Stage.NREM}  # Light sleep is N1 or N2, but "light" may be a lamp.
_WITH_ARTEFACT = re.compile(r"(.+?)[(\[+/,]?(\*|x|art|artefact|artifact|noise)[)\]]?")


def stage_named(name: str, among_stages: bool = False) -> Stage | None:
    """The stage that a scorer's label means. A bare number means nothing: labs number stages differently.

    A stage that is marked as spoilt, such as "W*" or "REM (artefact)", is an artefact. `among_stages` says that
    the label cannot be some other event.
    """
    compact = re.sub(r"[\s_.:'-]", "", unaccented(name))
    if stage := _spelled(compact, among_stages):
        return stage
    marked = _WITH_ARTEFACT.fullmatch(compact)
    return Stage.ARTEFACT if marked and _spelled(marked[1], among_stages) else None


def _spelled(compact: str, among_stages: bool) -> Stage | None:
    if compact in _BY_SPELLING:
        return _BY_SPELLING[compact]
    core = re.sub(r"sleep|stage|stadium", "", compact)
    if core.isdecimal() and re.search(r"stage|stadium", compact):
        core = f"s{core}"
    if among_stages and core in _ONLY_AMONG_STAGES:
        return _ONLY_AMONG_STAGES[core]
    return _BY_SPELLING.get(core)
