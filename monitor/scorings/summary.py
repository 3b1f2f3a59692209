"""One line that tells the user how a scoring was understood."""

from collections import defaultdict

from devices.block import Signal, has_date
from monitor.scorings.spans import epoch_length_s
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import Stage


def summary(scoring: StageSpans, signal: Signal) -> str:
    """For example: Sirenia, epochs of 4 s, from second 0 of the signal (22:00:00): Wake 88, NREM 104, REM 45."""
    seconds: dict[Stage, float] = defaultdict(float)
    for span in scoring.spans:
        seconds[span.stage] += span.duration_s
    present = [stage for stage in Stage if stage in seconds]
    epoch_s = epoch_length_s(scoring.spans)
    if epoch_s:
        length = f"epochs of {epoch_s:g} s"
        counts = [f"{stage} {round(seconds[stage] / epoch_s)}" for stage in present]
    else:
        length = "bouts with no one epoch length"
        counts = [f"{stage} {seconds[stage]:.0f} s" for stage in present]
    first_s = scoring.spans[0].onset_s
    start = f"from second {round(first_s, 3) + 0.0:.10g} of the signal"
    moment = signal.clock.at(first_s + 0.001)
    if moment:
        start += f" ({moment:%Y-%m-%d %H:%M:%S})" if has_date(signal.start) else f" ({moment:%H:%M:%S})"
    return f"{scoring.format}, {length}, {start}: {', '.join(counts)}."
