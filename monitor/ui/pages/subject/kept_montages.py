"""The montage that was last used with a set of channels, so that the next night opens with it."""

import contextlib
import hashlib
from collections.abc import Sequence

from devices.errors import InputError
from monitor.ui.models.montage import Montage, montage_text, parse_montage
from monitor.ui.widgets.theme import remembered


def montage_key(species: str, staged_channel: str, labels: Sequence[str]) -> str:
    """The staged channel is part of it, because one file may hold several animals."""
    return "montages/" + hashlib.sha256(ascii((species, staged_channel, *labels)).encode()).hexdigest()[:16]


def kept_montage(key: str) -> Montage | None:
    with contextlib.suppress(InputError):
        return parse_montage(str(remembered().value(key, "")), "The last montage")
    return None


def keep_montage(key: str, montage: Montage | None) -> None:
    with contextlib.suppress(UnicodeError):
        remembered().setValue(key, montage_text(montage) if montage else "")
