import json
import logging
from typing import TYPE_CHECKING, Annotated

from typer import Option

from devices.markers import carries_markers
from monitor.cli import options as o
from monitor.cli.messages import printable

if TYPE_CHECKING:
    from devices.amplifiers import StreamDescription

log = logging.getLogger(__name__)
_JSON_KEYS = ("name", "type", "source_id", "host", "rate_hz", "format", "labels", "units", "amplifier", "synthetic")


def streams(
    wait: Annotated[float, Option(metavar="S", min=0.1, max=600, help="How long to look.")] = 1.5,
    as_json: o.Json = False,
) -> None:
    """List the LSL streams on the network, and their channels."""
    from devices.lsl.resolver import NO_STREAMS_ADVICE, list_streams

    found = list_streams(wait)
    if as_json:
        print(json.dumps([_as_json(stream) for stream in found], indent=2))
    elif found:
        print(printable("\n\n".join(map(_described, found))))
    if not found:
        log.info("No streams found. %s To try without hardware: somnoscope demo", NO_STREAMS_ADVICE)


def _as_json(stream: "StreamDescription") -> dict[str, object]:
    return {key: getattr(stream, key) for key in _JSON_KEYS}


def _described(stream: "StreamDescription") -> str:
    rate = f"{stream.rate_hz:g} Hz" if stream.rate_hz else "irregular"
    units = {stream.units[index] for index in stream.eeg_channels} - {""}
    default = None if stream.default_channel is None or stream.refusal else stream.labels[stream.default_channel]
    recognised = [stream.amplifier] if stream.amplifier else []
    if stream.synthetic:
        recognised.append("SYNTHETIC")
    facts = {
        "Recognised": ", ".join(recognised),
        "Source id": f"{stream.source_id or '(none)'} on {stream.host}",
        "Channels": ", ".join(stream.labels),
        "EEG": "" if stream.refusal else ", ".join(stream.labels[index] for index in stream.eeg_channels),
        "Unit": ", ".join(sorted(units)),
        "Default": default,
        "Note": f"Cannot be staged: {stream.refusal}." if stream.refusal else stream.advice,
    }
    if carries_markers(stream.name, stream.type, stream.format == "string", stream.rate_hz):
        facts["Markers"] = "Record them with --markers."
    lines = [f"  {key:<11}{value}" for key, value in facts.items() if value]
    title = f'"{stream.name}": {stream.type or "no type"}, {rate}, {stream.format}'
    return "\n".join([title, *lines])
