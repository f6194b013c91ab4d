"""A timer that is cheap to put off again and again."""

import asyncio
from collections.abc import Callable


class Alarm:
    """Moving it later only stores a number, so a watchdog costs nothing for each message."""

    def __init__(self, ring: Callable[[], None]) -> None:
        self._ring = ring
        self._due_s = 0.0
        self._timer: asyncio.TimerHandle | None = None

    def set(self, after_s: float) -> None:
        loop = asyncio.get_running_loop()
        self._due_s = loop.time() + after_s
        if self._timer is None or self._timer.when() > self._due_s:
            self.cancel()
            self._timer = loop.call_at(self._due_s, self._wake, self._due_s)

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _wake(self, set_for_s: float) -> None:
        if self._due_s > set_for_s:
            self._timer = asyncio.get_running_loop().call_at(self._due_s, self._wake, self._due_s)
        else:
            self._timer = None
            self._ring()
