import threading
from pathlib import Path

from monitor.cli import options as o
from monitor.cli.stopping import stop_on_signals


def watch(
    stream: o.Stream,
    profile: o.Profile,
    channel: o.Channel = None,
    emg: o.Emg = None,
    also: o.Also = None,
    markers: o.Markers = None,
    out: o.Recording = None,
    duration: o.Duration = None,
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
    """Record and stage a stream in a window. Without --out, the file is named after the stream and the time."""
    stopping = stop_on_signals(threading.Event())
    from monitor.cli import running
    from monitor.live.subject import RunOptions
    from monitor.recording.disk import proposed_path
    from monitor.ui.start_qt import start_qt

    out = out or proposed_path(Path.cwd(), subject or stream)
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
    start_qt("Without one, somnoscope record does the same job.")
    running.run_until_stopped(rig, RunOptions(duration, resume, arm), running.in_window, stopping)
