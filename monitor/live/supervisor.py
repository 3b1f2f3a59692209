"""Starts a run's threads, knows whose they are, and turns a dead or stuck one into that subject's fault."""

import logging
import threading
from collections.abc import Callable, Collection
from dataclasses import dataclass

from devices.lsl.library import steady_clock

log = logging.getLogger(__name__)
STUCK_S = 60.0  # Even compiling a kernel on a slow computer takes less.


@dataclass(eq=False)
class _Worker:
    name: str
    busy_since_s: Callable[[], float | None]
    death: str = ""

    @property
    def fault(self) -> str:
        if self.death:
            return f'Part of the recorder ("{self.name}") has failed: {self.death}. Restart it with --resume.'
        since_s = self.busy_since_s()
        if since_s is not None and steady_clock() - since_s > STUCK_S:
            return f'Part of the recorder ("{self.name}") is stuck. If that lasts, restart it with --resume.'
        return ""


class Supervisor:
    def __init__(self) -> None:
        self._workers: dict[str | None, list[_Worker]] = {}  # By the subject that they serve. None stands for all.

    def start(
        self,
        name: str,
        work: Callable[[], object],
        subjects: Collection[str] | None = None,
        busy_since_s: Callable[[], float | None] = lambda: None,
    ) -> threading.Thread:
        """Without `subjects` it serves all. `busy_since_s` says when its present step began, by `steady_clock`."""
        worker = _Worker(name, busy_since_s)
        lists = [self._workers.setdefault(each, []) for each in ([None] if subjects is None else subjects)]

        def run() -> None:
            try:
                work()
            except BaseException as error:
                log.exception('The thread "%s" has died.', name)
                worker.death = repr(error)
            else:
                for workers in lists:
                    workers.remove(worker)

        for workers in lists:
            workers.append(worker)
        thread = threading.Thread(target=run, name=name, daemon=True)
        thread.start()
        return thread

    def fault_of(self, subject: str) -> str:
        own = [*self._workers.get(None, ()), *self._workers.get(subject, ())]
        return next(filter(None, (worker.fault for worker in own)), "")
