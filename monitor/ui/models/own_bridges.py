"""The bridges that were started from the start page. They run until they are stopped, or the app ends."""

import threading
from collections.abc import Collection, Iterable

from devices.bridges.settings import BridgeSettings
from devices.errors import InputError
from devices.text import folded
from monitor.live.bridge_process import BridgeProcess


class OwnBridges:
    def __init__(self) -> None:
        self._threads: dict[BridgeProcess, threading.Thread] = {}

    @property
    def all(self) -> list[BridgeProcess]:
        return list(self._threads)

    def start(self, settings: BridgeSettings) -> None:
        for earlier in self._named([settings.name]):
            if self._threads[earlier].is_alive():
                raise InputError(f'A bridge named "{settings.name}" is running. Stop it, or choose another name.')
            del self._threads[earlier]
        bridge = BridgeProcess(settings)
        self._threads[bridge] = threading.Thread(target=bridge.run, name=f"bridge {settings.name}", daemon=True)
        self._threads[bridge].start()

    def stop(self, names: Iterable[str]) -> None:
        """It waits until they have let go of their amplifiers, so keep it off a window's thread."""
        for bridge in self._named(names):
            bridge.stop()
            if thread := self._threads.pop(bridge, None):
                thread.join()

    def for_a_rig(self, streams: Iterable[str], present: Collection[BridgeSettings]) -> tuple[BridgeSettings, ...]:
        """A rack's recorder outlives the app, so it must run the bridges of its streams itself."""
        ours = {folded(bridge.settings.name): bridge.settings for bridge in self._named(streams) if not bridge.refusal}
        return tuple(({folded(settings.name): settings for settings in present} | ours).values())

    def _named(self, names: Iterable[str]) -> list[BridgeProcess]:
        wanted = set(map(folded, names))
        return [bridge for bridge in self.all if folded(bridge.settings.name) in wanted]


OWN_BRIDGES = OwnBridges()
