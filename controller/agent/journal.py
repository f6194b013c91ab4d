"""What the agent knows and has yet to report, kept on disk so that a crash loses none of it.

All of it is also in memory. So a disk that fills only delays a commit, and a file that is damaged
while the agent runs is written afresh.
"""

import logging
import os
import secrets
from collections import deque
from pathlib import Path

import msgspec

from controller.agent.memory import Memory
from controller.agent.store import DamagedError, Store
from controller.messages.down import Schedule
from controller.messages.events import AlarmRaised, Event
from controller.messages.up import Entry, Report
from controller.model.errors import InputError

FILE_NAME = "journal.sqlite"
_REPORT_BYTES = 16_000  # small enough to get through a poor radio link
_FINISHED_TRIPS = 200  # a schedule from before these is long past its `accept_by_uptime_s`
_ENTRY = "entry "

_log = logging.getLogger(__name__)


class _Head(msgspec.Struct, kw_only=True):
    """The record that every commit writes."""

    id: str = msgspec.field(default_factory=lambda: secrets.token_hex(8))
    last_sequence: int = 0
    memory: Memory = msgspec.field(default_factory=Memory)


class Journal:
    """Change `memory`, `add` events, and then `commit`. Only what is committed is reported."""

    def __init__(self, folder: Path) -> None:
        self.schedule: Schedule | None = None
        self.trouble = ""
        """Why the last commit failed; empty if it did not."""
        self._store = Store(_writable(folder) / FILE_NAME)
        self._head = _Head()
        self._finished: list[str] = []
        self._unsent: deque[Entry] = deque()
        self._changes: dict[str, bytes | None] = {}
        self._damage = ""
        self._load()
        self._committed = self._head.last_sequence
        self.commit()

    @property
    def id(self) -> str:
        return self._head.id

    @property
    def memory(self) -> Memory:
        return self._head.memory

    @property
    def last_sequence(self) -> int:
        """Of the latest event, which is also how many this journal has ever held."""
        return self._head.last_sequence

    @property
    def unsent(self) -> int:
        return len(self._unsent)

    def has_finished(self, trip: str) -> bool:
        return trip in self._finished

    def add(self, event: Event) -> None:
        self._head.last_sequence += 1
        self._unsent.append(Entry(sequence=self._head.last_sequence, event=event))
        self._change(f"{_ENTRY}{self._head.last_sequence}", self._unsent[-1])

    def hold(self, schedule: Schedule | None) -> None:
        self.schedule = schedule
        self._change("schedule", schedule)

    def bar(self, trip: str) -> None:
        """Never run this trip, or never again."""
        self._finished = [*self._finished[1 - _FINISHED_TRIPS :], trip]
        self._change("finished", self._finished)

    def commit(self) -> bool:
        """Whether everything is now on the disk. If not, the next commit tries it all again."""
        self._write()
        if self._damage:
            self._write()
        return not self.trouble

    def report(self) -> Report | None:
        """The oldest entries that the station has not confirmed."""
        entries, size_bytes = list[Entry](), 0
        for entry in self._unsent:
            size_bytes += len(msgspec.json.encode(entry))
            if entry.sequence > self._committed or (entries and size_bytes > _REPORT_BYTES):
                break
            entries.append(entry)
        return Report(journal=self.id, entries=tuple(entries)) if entries else None

    def confirm(self, through: int) -> bool:
        """Drop what the station has stored, with the next commit. Says whether that was news."""
        before = self.unsent
        while self._unsent and self._unsent[0].sequence <= min(through, self._committed):
            self._change(f"{_ENTRY}{self._unsent.popleft().sequence}", None)
        return self.unsent < before

    def close(self) -> None:
        self._store.close()

    def _change(self, name: str, value: object) -> None:
        self._changes[name] = None if value is None else msgspec.json.encode(value)

    def _write(self) -> None:
        try:
            if self._damage:
                self._start_afresh()
            self._change("head", self._head)
            self._store.write(self._changes)
        except DamagedError as error:
            self._damage = self.trouble = str(error)
        except OSError as error:
            self.trouble = error.strerror or str(error)
        else:
            self._changes.clear()
            self._committed, self.trouble = self._head.last_sequence, ""

    def _load(self) -> None:
        path = self._store.path
        size_bytes = path.stat().st_size if path.exists() else None
        try:
            if size_bytes == 0:
                raise DamagedError("it is empty")
            if records := self._store.read():
                self._decode(records)
        except (DamagedError, msgspec.DecodeError) as error:
            self._damage = str(error)
        except OSError as error:
            if size_bytes or isinstance(error, BlockingIOError):
                raise InputError(path, str(error)) from error

    def _decode(self, records: dict[str, bytes]) -> None:
        decode = msgspec.json.decode
        head = decode(records.get("head", b""), type=_Head)
        schedule = decode(records.get("schedule", b""), type=Schedule) if head.memory.trip else None
        finished = decode(records.get("finished", b"[]"), type=list[str])
        entries = [decode(records[name], type=Entry) for name in records if name.startswith(_ENTRY)]
        self._head, self.schedule, self._finished = head, schedule, finished
        self._unsent.extend(sorted(entries, key=lambda entry: entry.sequence))

    def _start_afresh(self) -> None:
        """The lost file may have held a `stop`, so the new one starts with one."""
        text = (
            f"the journal was corrupt ({self._damage:.200}) and is set aside as "
            f"{self._store.set_aside().name}; check the storage, then release this vehicle"
        )
        _log.error("%s", text)
        self._damage, self.memory.stopped, self.memory.corruption = "", True, text
        self._change("schedule", self.schedule)
        self._change("finished", self._finished)
        for entry in self._unsent:
            self._change(f"{_ENTRY}{entry.sequence}", entry)
        self.add(AlarmRaised(code="journal_corrupt", text=text))


def _writable(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(folder, f"can't be made the state_dir: {error.strerror}") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(folder, "the state_dir must be writable by the agent's user")
    return folder
