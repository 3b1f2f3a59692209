"""Writes a recording from a thread of its own, so that nothing else ever waits for the disk."""

import functools
import itertools
import logging
import sqlite3
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import platformdirs

from devices.block import Block
from devices.errors import InputError
from monitor.recording import disk, requests, rows, schema
from monitor.recording.backlog import ROWS_PER_COMMIT, Backlog, Batch
from monitor.recording.events import event_row
from monitor.recording.requests import Answer, Request
from monitor.recording.store import Store
from monitor.recording.stretches import Stretch
from monitor.sleep.epochs import Event, Results
from monitor.staging.profile import Profile

log = logging.getLogger(__name__)
COMMIT_EVERY_S = 0.5
BUFFER_BYTES = 48 << 20
HUNG_S = 4.0
_COMPLAIN_EVERY_S = 60.0
_SPACE_EVERY_COMMITS = 10
Reply = Callable[[Answer], None]


class Writer:
    """Calls only queue their rows, and may come from any thread."""

    def __init__(
        self,
        path: Path,
        profile: Profile,
        subject: str = "",
        resume: bool = False,
        buffer_bytes: int = BUFFER_BYTES,
        packed: bool = True,
    ) -> None:
        """A scratch file need not be `packed`, which saves time."""
        self._store = Store(path, profile, subject, resume, packed)
        self._profile = profile
        self._subject = subject
        self.path = self._store.path
        self.created = self._store.created
        self.recording_id = self._store.recording_id
        self._error = ""
        self._busy_since_s: float | None = None
        self._in_flight: Batch | None = None
        self.free_bytes = disk.free_bytes(path)
        self._backlog = Backlog(buffer_bytes)
        self._stopping = threading.Event()
        self._counted_loss = 0
        self._complained_at = 0.0
        self._last_request = 0
        self._status: Callable[[], Mapping[str, Any]] | None = None
        self._act: Callable[[Request, Reply], None] | None = None
        self._running = threading.Lock()

    @property
    def lost_samples(self) -> int:
        return self._backlog.lost_samples

    @property
    def waited_s(self) -> float:
        """For how long the disk has not answered."""
        since_s = self._busy_since_s
        return 0.0 if since_s is None else time.monotonic() - since_s

    @property
    def error(self) -> str:
        return self._error or ("the disk does not answer" if self.waited_s > HUNG_S else "")

    def run(self, status: Callable[[], Mapping[str, Any]], act: Callable[[Request, Reply], None]) -> None:
        """The thread's work: commit until `close`, each time with a fresh `status()` for other processes to read.

        `act` gets their requests, on the writer's thread. It may reply later.
        """
        self._status = status
        self._act = act
        with self._running:
            for turn in itertools.count():
                if self._stopping.wait(COMMIT_EVERY_S):
                    return
                self._busy_since_s = time.monotonic()
                if turn % _SPACE_EVERY_COMMITS == 0:
                    self.free_bytes = disk.free_bytes(self.path)
                try:
                    self._take_requests()
                except Exception:  # No request may keep samples from being saved.
                    log.exception("A request to the recorder of %s failed.", self.path)
                self.flush()

    def begin_stretch(self, stretch: Stretch) -> None:
        self._backlog.begin_stretch(stretch)

    def add_block(self, block: Block) -> None:
        self._backlog.add_block(block)

    def add_clock_pair(self, stretch_s: float, time_s: float, utc_s: float) -> None:
        self._backlog.add_bulk([("INSERT INTO clock VALUES (?, ?, ?)", (stretch_s, time_s, utc_s))])

    def add_results(self, results: Results) -> None:
        statements = [*map(rows.reading_row, results.readings), *map(rows.epoch_row, results.epochs)]
        statements += [rows.cutoffs_row(from_s, cutoffs) for from_s, cutoffs in results.cutoffs]
        self._backlog.add_bulk(statements)
        for event in results.events:
            self.add_event(event)

    def add_event(self, event: Event) -> None:
        self._backlog.add_vital(event_row(event))

    def add_profile(self, from_s: float, profile: Profile) -> None:
        self._profile = profile
        self._backlog.add_vital(rows.profile_row(from_s, profile))

    def count_earlier_loss(self, samples: int) -> None:
        self._backlog.lost_samples = samples
        self._counted_loss = samples

    def set_fact(self, key: str, value: Any) -> None:
        self._backlog.set_fact(key, value)

    def flush(self) -> bool:
        """Commit all that waits. While `run` runs, only its thread does this."""
        try:
            while self._commit_some():
                left = self._backlog.rows
                if left == 0 or (left < ROWS_PER_COMMIT // 10 and not self._stopping.is_set()):
                    return True
            return False
        finally:
            self._busy_since_s = None

    def close(self, discard: bool = False) -> None:
        self._stopping.set()
        with self._running:
            saved = discard or self.flush()
            self._busy_since_s = time.monotonic()
            self._store.close(discard)
            self._busy_since_s = None
        if not saved:
            self._spill()

    def abandon(self) -> None:
        """From another thread, while `close` waits for a disk that hangs."""
        self._error = self.error
        if batch := self._in_flight:
            self._backlog.put_back(batch)
        self._spill()

    def _take_requests(self) -> None:
        assert self._act is not None
        for number, request in self._store.requests_after(self._last_request):
            self._last_request = number
            reply = functools.partial(self._reply, number)
            if request is None:
                reply(Answer(False, "The recorder does not understand this request. It may be of an older release."))
            else:
                self._act(request, reply)

    def _reply(self, number: int, answer: Answer) -> None:
        self._backlog.add_vital(requests.answer_statement(number, answer))

    def _commit_some(self) -> bool:
        self._busy_since_s = time.monotonic()
        batch = self._in_flight = self._backlog.take()
        newly_lost = batch.lost_samples - self._counted_loss
        try:
            statements = batch.statements() + self._status_statements()
            if newly_lost:
                text = f"{newly_lost} samples were lost while the disk could not be written"
                statements.append(event_row(Event(self._backlog.end_s, "loss", text, {"samples": newly_lost})))
            self._store.commit(statements)
        except Exception as error:  # Whatever it is, the samples must wait for another try, and the user must know.
            self._backlog.put_back(batch)
            self._complain(str(error) if isinstance(error, OSError | sqlite3.Error) else repr(error))
            return False
        finally:
            self._in_flight = None
        if self.error:
            log.warning("%s is being written again. %d samples were lost.", self.path, newly_lost)
        self._error = ""
        self._counted_loss = batch.lost_samples
        return True

    def _status_statements(self) -> list[schema.Statement]:
        """A status that fails is left out. Other processes then see the recorder as stalled."""
        try:
            return (
                [schema.set_fact("status", {**self._status(), "heartbeat_utc_s": time.time()})] if self._status else []
            )
        except Exception:
            log.exception("The status of %s could not be made. Its samples are still being saved.", self.path)
            self._status = None
            return []

    def _complain(self, cause: str) -> None:
        if not self._error:
            self.add_event(Event(self._backlog.end_s, "disk", f"The file could not be written: {cause}"))
        if not self._error or time.monotonic() - self._complained_at > _COMPLAIN_EVERY_S:
            self._complained_at = time.monotonic()
            log.error(
                "CANNOT WRITE %s: %s. Staging goes on and samples wait in memory (%d lost so far). "
                "Free some space, or bring the disk back.",
                self.path,
                cause,
                self.lost_samples,
            )
        self._error = cause

    def _spill(self) -> None:
        """The disk did not come back before the end, so what waits in memory goes to another."""
        name = f"{self.path.stem}-rescued-{time.strftime('%Y%m%d-%H%M%S')}{schema.SUFFIX}"
        for folder in (platformdirs.user_data_path("somnoscope"), Path(tempfile.gettempdir())):
            try:
                folder.mkdir(parents=True, exist_ok=True)
                rescuer = Writer(folder / name, self._profile, self._subject)
            except (OSError, InputError):
                continue
            self._backlog.repeat_stretches()
            rescuer._backlog, rescuer._counted_loss, rescuer._status = self._backlog, self._counted_loss, self._status
            rescuer._stopping.set()
            saved = rescuer.flush()
            rescuer._store.close(discard=not saved)
            if saved:
                log.error("%s could not be finished. The rest of it is in %s.", self.path, folder / name)
                return
        log.error("%s could not be finished, and no other disk took the rest. It is lost.", self.path)
