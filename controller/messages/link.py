"""The connection to the broker, for station and agent alike. It reconnects by itself, for ever.

Delivery is not guaranteed. A broker's acknowledgement doesn't mean that the other end has a
message, so none is asked for: everything goes at QoS 0 in a clean session, and the caller resends
what matters until the other end answers. No stale message waits in the broker, either.

The library is aiomqtt. It was first published as asyncio-mqtt, and no version of that name works
with paho-mqtt 2.
"""

import asyncio
import logging
import random
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Generic, TypeVar

import aiomqtt
import msgspec

from controller.messages.alarm_list import AlarmList
from controller.messages.connection import TIMEOUT_S, Login, MqttClient, Publication
from controller.messages.down import Down
from controller.messages.failures import SubscriptionRefusedError, explain
from controller.messages.fields import Message
from controller.messages.topics import (
    DOWN,
    UP,
    Direction,
    MalformedError,
    alarms_topic,
    probe_topic,
)
from controller.messages.up import Up
from controller.model.settings import Broker

FIRST_RETRY_S = 0.5
LAST_RETRY_S = 15.0  # so that a fleet is back soon after a long outage
PROBE_S = 5.0  # between looks at whether anything still arrives
_STATION_PROBES = 5  # the station's own, which must all be lost before it counts as deaf
_VEHICLE_LOOKS = 30  # well over the minute after which the station pings a vehicle
_SLOWEST_BYTES_S = 1_000  # a publish that is slower than this means a dead link
_OUTBOX_SIZE = 20_000  # room for several messages to every vehicle of a large fleet at once

_In = TypeVar("_In", bound=Message)
_Out = TypeVar("_Out", bound=Message)
_log = logging.getLogger(__name__)


class Link(Generic[_In, _Out]):
    """Sends and receives typed messages through the broker, while `run` is running.

    `peer` is the vehicle whose end this is, or None for the station, which hears every vehicle.
    """

    def __init__(
        self,
        broker: Broker,
        peer: str | None,
        directions: tuple[Direction[_In], Direction[_Out]],
        on_message: Callable[[str, _In], None],
        on_connected: Callable[[], None],
    ) -> None:
        self._login = Login(broker)
        self._fleet = broker.fleet
        self._peer = peer
        self._inward, self._outward = directions
        self._topics = self._inward.subscription(broker.fleet, peer)
        self._probe = Publication(probe_topic(broker.fleet, broker.username), b"")
        self._quiet_looks = 0
        self._on_message = on_message
        self._on_connected = on_connected
        self._outbox: asyncio.Queue[Publication] | None = None
        self._retry_s = FIRST_RETRY_S
        self.dropped = 0
        """How many malformed, oversized or retained messages have come."""
        self.received = 0
        """How many sound ones have."""
        self.trouble = "not connected yet"
        """Why the link is down or hears nothing; empty while it works."""

    @property
    def connected(self) -> bool:
        """Whether the link works both ways, as far as can be told."""
        return self._outbox is not None and not self.trouble

    def send(self, peer: str, message: _Out) -> None:
        """Send if there is a connection, even one that hears nothing."""
        if self._outbox is not None:
            self._queue(Publication(*self._outward.encode(self._fleet, peer, message)))

    def publish_alarms(self, alarms: AlarmList, *, retain: bool) -> None:
        """Publish the fleet's list of alarms, if the link is up."""
        payload = msgspec.json.encode(alarms)
        self._queue(Publication(alarms_topic(self._fleet), payload, retain))

    async def run(self) -> None:
        """Connect, and reconnect with exponential backoff, until cancelled."""
        jitter = random.Random(self._peer or "")  # differs between vehicles, and can be replayed
        while True:
            try:
                await self._session()
            except (aiomqtt.MqttError, OSError) as error:
                self._note_trouble(explain(error))
            finally:
                self._outbox = None
            await asyncio.sleep(self._retry_s * jitter.uniform(0.5, 1.0))
            self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)

    def _queue(self, publication: Publication) -> None:
        if self._outbox is not None:
            with suppress(asyncio.QueueFull):
                self._outbox.put_nowait(publication)

    async def _session(self) -> None:
        role = f"vehicle:{self._peer}" if self._peer else "station"
        async with self._login.connect(f"chargefleet:{self._fleet}:{role}", batches=True) as client:
            subscribed = await self._subscribe(client)
            self._outbox = asyncio.Queue(_OUTBOX_SIZE)
            self._retry_s = FIRST_RETRY_S
            await until_one_fails(
                self._watch(client, subscribed=subscribed),
                _publish_from(self._outbox, client),
                self._listen(client),
            )

    async def _subscribe(self, client: MqttClient) -> bool:
        """Whether the broker grants it. If not, the connection is kept, as a `stop` may go out."""
        try:
            async with asyncio.timeout(TIMEOUT_S):
                await client.listen_to(self._topics)
        except SubscriptionRefusedError as refusal:
            self._note_trouble(explain(refusal))
            return False
        return True

    async def _watch(self, client: MqttClient, *, subscribed: bool) -> None:
        """Ask until the subscription is granted, and then check that it delivers."""
        while not subscribed:
            await asyncio.sleep(PROBE_S)
            subscribed = await self._subscribe(client)
        self._quiet_looks = 0
        self._note_working()
        while True:
            await asyncio.sleep(PROBE_S)
            if self._quiet_looks:
                self._on_quiet()
            self._quiet_looks += 1

    def _on_quiet(self) -> None:
        """Nothing has come lately. A vehicle can't tell why, but the station can probe."""
        if self._peer is None:
            self._queue(self._probe)
            if self._quiet_looks > _STATION_PROBES:
                self._note_trouble(
                    "the broker delivers nothing, not even a test message; in its access rules, "
                    f"let this login read {self._topics} and write {self._probe.topic}"
                )
        elif self._quiet_looks == _VEHICLE_LOOKS:
            _log.warning(
                "nothing comes from the station. If it runs, check that the broker's access rules "
                "let this login read %s",
                self._topics,
            )

    def _note_working(self) -> None:
        _log.info("connected to the broker at %s", self._login.address)
        self.trouble = ""
        self._on_connected()

    async def _listen(self, client: MqttClient) -> None:
        while True:
            for message in await client.receive_all():
                self._receive(message)

    def _receive(self, raw: Publication) -> None:
        if self.trouble and self._quiet_looks > _STATION_PROBES:
            self._note_working()
        self._quiet_looks = 0
        if raw.topic == self._probe.topic:
            return
        try:
            peer, message = self._inward.decode(self._fleet, raw.topic, raw.payload)
            if raw.retain or self._peer not in (None, peer):
                raise MalformedError("retained, or meant for another vehicle")
        except MalformedError as error:
            self.dropped += 1
            if self.dropped.bit_count() == 1:  # a flood must not fill the disk with log lines
                _log.warning("dropped message %d, on %.120r: %r", self.dropped, raw.topic, error)
        else:
            self.received += 1
            self._on_message(peer, message)

    def _note_trouble(self, trouble: str) -> None:
        if trouble != self.trouble:
            _log.warning("no link to the broker at %s: %s", self._login.address, trouble)
        self.trouble = trouble


async def _publish_from(outbox: asyncio.Queue[Publication], client: MqttClient) -> None:
    while True:
        batch = [await outbox.get(), *(outbox.get_nowait() for _ in range(outbox.qsize()))]
        size = sum(len(each.payload) for each in batch)
        async with asyncio.timeout(TIMEOUT_S + size / _SLOWEST_BYTES_S):
            await client.publish_all(batch)


async def until_one_fails(*jobs: Coroutine[None, None, None]) -> None:
    """Run the jobs until one raises, and then cancel the rest.

    Unlike a task group, this never loses a cancellation that comes along with a failure.
    """
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()


def station_link(
    broker: Broker, on_message: Callable[[str, Up], None], on_connected: Callable[[], None]
) -> Link[Up, Down]:
    return Link(broker, None, (UP, DOWN), on_message, on_connected)


def vehicle_link(
    broker: Broker,
    vehicle: str,
    on_message: Callable[[Down], None],
    on_connected: Callable[[], None],
) -> Link[Down, Up]:
    return Link(broker, vehicle, (DOWN, UP), lambda _, message: on_message(message), on_connected)
