import threading
from pathlib import Path
from typing import Annotated

from typer import Option

from devices.errors import InputError
from monitor.cli import options as o
from monitor.cli.stopping import stop_on_signals


def record(
    stream: o.OptionalStream = None,
    channel: o.Channel = None,
    emg: o.Emg = None,
    also: o.Also = None,
    markers: o.Markers = None,
    profile: o.OptionalProfile = None,
    out: o.Recording = None,
    duration: o.Duration = None,
    config: Annotated[Path | None, Option(metavar="FILE", help="A rig of several subjects, in TOML.")] = None,
    resume: o.Resume = False,
    source_id: o.SourceId = "",
    subject: o.Subject = None,
    triggers: o.Triggers = None,
    arm: o.Arm = False,
    host: o.Host = "",
    rate: o.TrueRate = None,
    downsample: o.Downsample = None,
    lights_on: o.LightsOn = None,
    light_hours: o.LightHours = None,
    detect: o.Detect = False,
    invert: o.Invert = None,
    amplifier_high_pass: o.AmplifierHighPass = None,
    amplifier_high_pass_order: o.AmplifierHighPassOrder = None,
) -> None:
    """Record and stage a stream with no window, until Ctrl-C."""
    of_the_stream = (stream, source_id, host, rate, downsample, channel, emg, also, markers)
    if config and any((*of_the_stream, profile, out, subject, triggers, lights_on, light_hours)):
        raise InputError(f"With --config, the flags that describe a subject belong in {config}, as its keys.")
    if config and (detect or (invert, amplifier_high_pass, amplifier_high_pass_order) != (None, None, None)):
        raise InputError(f"With --config, give detect, invert and amplifier_high_pass_hz for each subject in {config}.")
    stopping = stop_on_signals(threading.Event())
    from monitor.cli import running
    from monitor.live.rig import load_rig
    from monitor.live.subject import RunOptions

    if config:
        rig = load_rig(config)
    elif stream and profile and out:
        rig = running.one_subject(
            stream,
            channel,
            subject,
            triggers,
            source_id=source_id,
            host=host,
            rate_hz=rate,
            downsample_hz=downsample,
            lights_on=lights_on or "",
            light_hours=light_hours,
            detect=detect,
            invert=invert,
            amplifier_high_pass_hz=amplifier_high_pass,
            amplifier_high_pass_order=amplifier_high_pass_order,
            emg=emg,
            also=tuple(also or ()),
            markers=tuple(markers or ()),
            profile=profile,
            file=str(out),
        )
    else:
        needed = {"--stream": stream, "--profile": profile, "--out": out}
        missing = [flag for flag, value in needed.items() if not value]
        raise InputError(
            f"record needs {' and '.join(missing)}, as in: record --stream NAME --profile human --out night.somno\n"
            "Or describe several subjects in a file, and give --config."
        )
    running.run_until_stopped(rig, RunOptions(duration, resume, arm), running.in_terminal, stopping)
