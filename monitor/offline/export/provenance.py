"""Where an export's stages came from, in words for those who find the file in an archive."""

from monitor.offline.export.tables import LABELLED_BY_US, SCORING_EXPORTED_BY_US
from monitor.offline.staged_recording import StagedRecording


def stages_origin(staged: StagedRecording) -> str:
    if staged.scoring:
        return SCORING_EXPORTED_BY_US
    return f'{LABELLED_BY_US}, profile "{staged.profile.name}", {staged.stages_from} staging, with any corrections'
