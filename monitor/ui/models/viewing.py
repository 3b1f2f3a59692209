"""How a file is first shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.sleep.zeitgeber import LightSchedule
from monitor.ui.models.montage import Montage


@dataclass(frozen=True)
class Viewing:
    montage: Montage | None = None
    blind: bool = False
    schedule: LightSchedule | None = None  # In place of the one that was recorded.
    # For a signal file, which is shown through a temporary recording of some of its channels, all at the EEG's rate.
    file_labels: tuple[str, ...] = ()
    rates_hz: Mapping[str, float] = field(default_factory=dict)
