"""The arousals and artefacts that a scorer marks by hand. Each is an event with a `duration_s`."""

from monitor.sleep.epochs import Event

SCORED_AROUSAL = "scored_arousal"
SCORED_ARTEFACT = "scored_artefact"
SCORED_SPANS = {SCORED_AROUSAL: "Arousal", SCORED_ARTEFACT: "Artefact"}


def scored_span(kind: str, from_s: float, to_s: float) -> Event:
    duration_s = round(to_s - from_s, 2)
    return Event(round(from_s, 2), kind, f"{SCORED_SPANS[kind]}, {duration_s:.1f} s", {"duration_s": duration_s})
