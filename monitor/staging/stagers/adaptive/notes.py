"""What the learner says of its own work. Each note becomes an event of the recording."""

from typing import NamedTuple

CHANGED = "The signal has changed for good, as after a cable is plugged in again. The animal is learned afresh."
GAIN_CHANGED = "The signal's gain has changed for good. Its shape has not, so the animal's cut-offs still hold."
RETURNED = "The signal is as it was before the change, so what was learned then is used again."
IMPLAUSIBLE = "The stager's model of this animal is implausible: {}. It is learned afresh. Look at the signal."
SETTLED = "The stager has learned this animal, and is settled."
FAST_USED = "Muscle activity reaches this EEG, so PE at the source's own rate helps to tell REM from Wake."
FAST_UNUSED = "This EEG shows no muscle activity above 80 Hz, so PE at the source's own rate is not used."


class Note(NamedTuple):
    kind: str
    text: str
