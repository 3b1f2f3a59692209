"""A profile, as a paragraph for a methods section."""

import importlib.metadata

from devices.block import Source
from monitor.measures.catalogue import KINDS, Measure
from monitor.staging.profile import Profile


def methods_paragraph(profile: Profile, source: Source) -> str:
    steps = []
    if profile.notch_hz:
        notches = " and ".join(f"{hz:g}" for hz in profile.notch_hz)
        steps.append(f"notch-filtered at {notches} Hz where its rate allowed")
    steps.append(f"resampled to {profile.rate_hz:g} Hz")
    if profile.high_pass_hz:
        steps.append(f"high-pass filtered at {profile.high_pass_hz:g} Hz")
    measures = "; ".join(_measure(profile.title_of(name), measure) for name, measure in profile.measures.items())
    version = importlib.metadata.version("somnoscope")
    view = (
        "in two passes with the whole recording in view" if profile.two_pass else "using no later sample for any stage"
    )
    sentences = [
        f'Sleep was staged automatically by Somnoscope {version} with profile "{profile.name}", '
        f"from channel {source.channel} at {source.rate_hz:g} Hz, {view}.",
        f"The signal was {', '.join(steps)}.",
        f"These were computed over windows of {profile.window_s:g} s: {measures}.",
        f"Epochs of {profile.epoch_s:g} s were classed as {', '.join(profile.stages)} "
        f"{profile.stager.describe(profile)}.",
        "Epochs with flat, clipped, missing, mains-swamped or noise-only signal were not staged.",
        profile.credit,
    ]
    return " ".join(sentences).strip()


def _measure(title: str, measure: Measure) -> str:
    details = []
    if title != KINDS[measure.kind].title:
        details.append(KINDS[measure.kind].title.lower())
    if measure.pattern_order:
        details.append(f"order {measure.pattern_order}")
    if measure.delay_ms:
        details.append(f"delay {measure.delay_ms:g} ms")
    elif measure.delay > 1:
        details.append(f"delay {measure.delay}")
    if measure.kind == "mspe":
        scales = ", ".join(map(str, measure.pattern_scales))
        details.append(f"scales {scales.replace('1, 2, 3, 4, 5, 6, 7, 8, 9, 10', '1–10')}")
    if measure.band_hz:
        details.append(f"{measure.band_hz[0]:g}–{measure.band_hz[1]:g} Hz")
    if measure.window_s:
        details.append(f"over {measure.window_s:g} s")
    if measure.source_rate:
        details.append("at the source's rate")
    return f"{title} ({', '.join(details)})" if details else title
