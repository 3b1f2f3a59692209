"""Sounds and phase locking in real time, on real LSL streams and the real sound stack, by listening to the sink."""

import os
import time
from pathlib import Path

import numpy as np

from monitor import Recording
from monitor.detectors.hindsight import phase_summary
from monitor.detectors.settings import Wiring
from monitor.offline.input_file import InputFile
from monitor.offline.stimuli import Stimulus, StimulusLog
from monitor.recording.reader import RecordingFile
from scripts.accuracy.detectors import true_phases_deg
from scripts.benchmarks.measuring import SHARED_DATA, SOMNOSCOPE, run_chosen, running, sending, show
from scripts.benchmarks.sound_sink import SoundSink

MICE = 8
SOUNDS = 150
DEEP_SLEEP = (SHARED_DATA / "human" / "dynamo_ex1.edf", 1860, 2640)  # Scored as N3 from its second epoch on.
CUES = """
[[subject.trigger]]
name = "cue"
stage = "any"
every_s = [0.4, 0.8]
on = { sound = "pink" }
"""
CLICKS = """
[[trigger]]
name = "clicks"
when = "slow_wave"
stage = "{}"
on = {{ sound = "pink" }}
"""


def stimuli_of(path: Path) -> list[Stimulus]:
    log = StimulusLog("human", Wiring())
    log.take(RecordingFile(path).events())
    return log.stimuli()


def heard_s(sink: SoundSink, path: Path) -> np.ndarray:
    """In the recording's time. The sender's timestamps tie that to the clock, and the output process plays no part."""
    blocks = list(InputFile(path).signal().blocks())
    stamps = np.concatenate([block.stamps for block in blocks])
    zero_s = np.quantile(stamps - np.arange(len(stamps)) / blocks[0].rate_hz, 0.1)
    return np.array([sound.onset_s for sound in sink.sounds()]) - zero_s


def sounds(folder: Path) -> None:
    rig = ""
    for index in range(MICE):
        rig += f'[[subject]]\nname = "m{index}"\nstream = "bench-{index}"\nprofile = "mouse"\nfile = "{index}.somno"\n'
    (folder / "rig.toml").write_text(rig + CUES)
    record = (*SOMNOSCOPE, "record", "--config", folder / "rig.toml", "--duration", 0.6 * SOUNDS)
    with SoundSink() as sink, sending("bench", MICE), running(*record, env=os.environ | sink.environment) as recorder:
        recorder.wait()
        onsets_s = heard_s(sink, folder / f"{MICE - 1}.somno")
    due_s = np.array([each.due_s for each in stimuli_of(folder / f"{MICE - 1}.somno") if each.outcome != "dropped"])
    errors_ms = 1000 * np.array([min(onsets_s - each, key=abs) for each in due_s])
    share = np.mean(np.abs(errors_ms) <= 10)
    low, middle, high = np.percentile(errors_ms, (2.5, 50, 97.5))
    figure = f"{share:.1%} of {len(due_s)} within 10 ms; median {middle:.1f} ms, 95% from {low:.1f} to {high:.1f}"
    show(f"Sounds while {MICE} mice are staged", figure, "95%", share >= 0.95)


def whole_loop(folder: Path) -> None:
    path, from_s, to_s = DEEP_SLEEP
    x = np.concatenate([block.samples for block in InputFile(path).signal().blocks()])
    np.save(folder / "n3.npy", x[100 * from_s : 100 * to_s])
    (folder / "rules.toml").write_text(CLICKS.format("NREM"))
    replay = (*SOMNOSCOPE, "replay", folder / "n3.npy", "--rate", 100, "--name", "n3")
    record = (*SOMNOSCOPE, "record", "--stream", "n3", "--profile", "human", "--out", folder / "n3.somno", "--arm")
    record += ("--triggers", folder / "rules.toml", "--duration", to_s - from_s - 1)
    with SoundSink() as sink, running(*replay), running(*record, env=os.environ | sink.environment) as recorder:
        recorder.wait()
        onsets_s = heard_s(sink, folder / "n3.somno")
    stimuli = stimuli_of(folder / "n3.somno")
    events = [event for event in Recording(folder / "n3.somno").events() if "due_s" in event.details]
    lead_ms = 1000 * np.median([event.details["due_s"] - event.time_s for event in events])
    late_ms = 1000 * np.array([min((heard - each.due_s for each in stimuli), key=abs) for heard in onsets_s])
    dropped = sum(each.outcome == "dropped" for each in stimuli)
    heard = phase_summary(true_phases_deg(x, 100, from_s + onsets_s))
    figure = (
        f"{heard.share_on_target:.0%} of {heard.total} sounds within 45°, "
        f"at {heard.mean_deg:.0f}° ± {heard.sd_deg:.0f}°; "
        f"{60 * heard.total / (to_s - from_s):.1f} a minute, {dropped} dropped, decided {lead_ms:.0f} ms ahead, "
        f"heard from {late_ms.min():.1f} to {late_ms.max():.1f} ms after they were due"
    )
    show("Real N3, replayed", figure, "80%", heard.share_on_target >= 0.8)


def cpu(folder: Path) -> None:
    """Two recorders take one stream at 1024 Hz, side by side. Each counts with its output process."""
    (folder / "rules.toml").write_text(CLICKS.format("any"))
    record = (*SOMNOSCOPE, "record", "--stream", "bench-0", "--profile", "human", "--out")
    with (
        SoundSink() as sink,
        sending("bench"),
        running(*record, folder / "plain.somno", "--subject", "plain") as plain,
        running(
            *record, folder / "locked.somno", "--triggers", folder / "rules.toml", env=os.environ | sink.environment
        ) as locked,
    ):
        while not sink.sounds() and locked.poll() is None:
            time.sleep(1)
        processes = [plain, locked, *locked.children(recursive=True)]
        for process in processes:
            process.cpu_percent()
        time.sleep(45)
        usual, recorder, *outputs = (process.cpu_percent() for process in processes)
    total = recorder + sum(outputs)
    figure = (
        f"{total:.1f}% of a core, of which {sum(outputs):.1f}% in the output process; "
        f"{total / usual:.1f} times a recording with no rule"
    )
    show("A phase-locked recording", figure, "10%", total < 10)


if __name__ == "__main__":
    run_chosen([sounds, cpu, whole_loop], __doc__)
