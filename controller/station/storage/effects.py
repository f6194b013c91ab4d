"""What the station's decisions want done: records to store, and messages to send."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from controller.messages.down import Down
from controller.station.records import Happening, Level, Record

_MOST_PUT_OFF = 50_000  # bounds memory while the ledger can't be written


@dataclass
class Pending:
    """Records are keyed by identity, so one that changes often is written once."""

    records: dict[int, Record] = field(default_factory=dict)
    put_off: dict[int, Record] = field(default_factory=dict)
    messages: list[tuple[str, Down]] = field(default_factory=list)


class Effects:
    """Decisions do no I/O: they leave their wishes here, and `on_wish` wakes whoever acts."""

    def __init__(
        self,
        now_s: Callable[[], float],
        send_now: Callable[[str, Down], None],
        on_wish: Callable[[], None],
    ) -> None:
        self.now_s = now_s
        self.send_now = send_now
        """For an order that must go even if the ledger is slow or full."""
        self.pending = Pending()
        self._on_wish = on_wish

    def store(self, *records: Record) -> None:
        for record in records:
            self.pending.records[id(record)] = record
        self._on_wish()

    def store_later(self, record: Record) -> None:
        """For what a crash may lose, such as a heartbeat."""
        if len(self.pending.put_off) < _MOST_PUT_OFF:
            self.pending.put_off[id(record)] = record

    def send(self, peer: str, message: Down) -> None:
        """Send once everything that was stored before this call has been committed."""
        self.pending.messages.append((peer, message))
        self._on_wish()

    def note(self, code: str, text: str, vehicle: str | None = None) -> None:
        self._record("info", code, text, vehicle)

    def warn(self, code: str, text: str, vehicle: str | None = None) -> None:
        """`text` says what happened and what to do. It is shown as an alarm for a while."""
        self._record("warning", code, text, vehicle)

    def _record(self, level: Level, code: str, text: str, vehicle: str | None) -> None:
        at_s, unix_s = self.now_s(), time.time()
        self.store(
            Happening(at_s=at_s, unix_s=unix_s, level=level, code=code, vehicle=vehicle, text=text)
        )
