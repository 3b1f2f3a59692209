"""What a user says about a file that the file may not say itself."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from devices.block import FASTEST_HZ
from devices.channels import Channel, choose_channel
from devices.errors import InputError
from devices.tables.moments import DATE_ORDERS

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Selection:
    channel: str | None = None
    rate_hz: float | None = None
    stream: str | None = None
    emg: str | None = None
    also: tuple[str, ...] = ()
    dates: str | None = None  # The order of day, month and year, where a date leaves it open.

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz <= FASTEST_HZ:
            raise InputError(f"--rate is in samples per second, up to {FASTEST_HZ}, not {self.rate_hz:g}.")
        if self.dates is not None and self.dates not in DATE_ORDERS:
            raise InputError(f'--dates takes dmy (day first), mdy (month first) or ymd, not "{self.dates}".')

    def choose(self, labels: Sequence[str], path: Path, default: int | None = None) -> Channel:
        channel = choose_channel(labels, self.channel, path.name, default)
        if self.channel is None and len(labels) > 1 and channel.label.upper() != "EEG":
            log.info('%s: using channel "%s". Pick another with --channel.', path.name, channel.label)
        return channel

    def of_rows(self, row_rate_hz: float, rows_per_sample: float) -> "Selection":
        """--rate may be that of a channel which is slower than the rows of its table. This has the rows' instead."""
        if self.rate_hz and math.isclose(self.rate_hz * rows_per_sample, row_rate_hz, rel_tol=0.05):
            return replace(self, rate_hz=self.rate_hz * rows_per_sample)
        return self

    def required_rate(self, path: Path) -> float:
        if self.rate_hz is None:
            raise InputError(f"{path} does not state its sampling rate. Give it with --rate, in Hz.")
        return self.rate_hz

    def stated_rate(self, stated_hz: float, path: Path) -> float:
        """The file's own rate, which --rate may confirm but not contradict."""
        if not 0 < stated_hz <= FASTEST_HZ:
            raise InputError(f"{path} claims {stated_hz:g} samples per second. It is damaged: export it again.")
        if self.rate_hz is not None and not math.isclose(self.rate_hz, stated_hz, rel_tol=1e-3):
            raise InputError(f"{path} is at {stated_hz:g} Hz, not {self.rate_hz:g} Hz. Leave out --rate.")
        return stated_hz
