"""Spans that a user marks as awake or asleep, in place of a scoring."""

import math
from collections.abc import Iterable

from devices.errors import InputError
from devices.text import number
from monitor.sleep.hypnogram import Span, StageSpans
from monitor.sleep.stages import Stage

Seconds = tuple[float, float]


def parse_span(text: str) -> Seconds:
    edges = [_seconds(edge) for edge in text.replace("–", "-").split("-")]
    if len(edges) != 2 or not 0 <= edges[0] < edges[1] < math.inf:
        raise InputError(f'"{text}" is no span. Write seconds from the start as 60-300, or as 0:01:00-0:05:00.')
    return edges[0], edges[1]


def marked(awake: Iterable[Seconds], asleep: Iterable[Seconds], rem: Iterable[Seconds] = ()) -> StageSpans:
    """Asleep counts as NREM, which a two-stage profile reads as Sleep."""
    spans: list[Span] = []
    labelled = [(span, Stage.WAKE) for span in awake]
    labelled += [(span, Stage.NREM) for span in asleep]
    labelled += [(span, Stage.REM) for span in rem]
    for (from_s, to_s), stage in sorted(labelled):
        if spans and from_s < spans[-1].end_s:
            if stage is not spans[-1].stage:
                both = "as awake and as asleep" if Stage.WAKE in (stage, spans[-1].stage) else "as NREM and as REM"
                raise InputError(f"Second {from_s:.0f} is marked both {both}. Shorten one span.")
            from_s = spans[-1].end_s
        if to_s > from_s:
            spans.append(Span(from_s, to_s - from_s, stage))
    return StageSpans(spans)


def _seconds(text: str) -> float:
    """From seconds, m:ss or h:mm:ss. NaN if it is none of those."""
    seconds = 0.0
    for part in text.split(":"):
        value = number(part)
        seconds = 60 * seconds + (math.nan if value is None else value)
    return seconds
