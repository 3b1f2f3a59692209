"""What a run takes over from the recording that it continues."""

import logging

from devices.lsl.finder import KnownStream, StreamIdentity, is_on_host
from devices.text import folded
from monitor.live.rig import SubjectSettings
from monitor.recording.reader import RecordingFile
from monitor.recording.stretches import Stretch
from monitor.staging.engine import check_same_measures
from monitor.staging.profile import BUILT_IN, Profile, parse_profile

log = logging.getLogger(__name__)


def profile_to_continue_with(file: RecordingFile, given: Profile, settings: SubjectSettings) -> Profile:
    """The recording's own, with any cut-offs that were applied during it, unless the user now asks for another."""
    started_with = file.fact("started_with")
    earlier = [parse_profile(started_with, f"The profile in {file.path}")] if started_with else file.profiles()
    if settings.profile.strip().lower() in BUILT_IN and given.name == earlier[-1].name:
        if given.name == file.profile.name and given not in file.profiles():
            log.info(
                '%s: the built-in profile "%s" has changed since this recording began. It goes on with the profile '
                "stored in it. Record to a new file to use the new one.",
                settings.name,
                given.name,
            )
        return file.profile
    if given in earlier:
        return file.profile
    check_same_measures(file.profile, given)
    return given


def is_of_stream(stretch: Stretch, settings: SubjectSettings) -> bool:
    return bool(stretch.stream and folded(stretch.stream["name"]) == folded(settings.stream))


def known_stream(last: Stretch, settings: SubjectSettings, file: RecordingFile) -> KnownStream | None:
    """The very sender that the recording came from, unless the user names another source id or host."""
    stream = last.stream
    if (
        not stream
        or settings.source_id not in ("", stream["source_id"])
        or not is_on_host(stream["host"], settings.host)
    ):
        return None
    twins = tuple(file.fact("twins", ()))
    return KnownStream(StreamIdentity.stored(stream), stream.get("uid", ""), twins, file.fact("foreign_clock", ""))
