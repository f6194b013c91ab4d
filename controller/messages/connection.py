"""One attempt to connect to the broker: credentials, TLS, and workarounds for aiomqtt's faults."""

import asyncio
import logging
import math
import os
import socket
import ssl
import threading
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from functools import cached_property
from itertools import starmap
from pathlib import Path
from typing import Any, NamedTuple, cast

import aiomqtt

from controller.messages.failures import ClosedAtOnceError, SubscriptionRefusedError
from controller.messages.packets import (
    PUBLISH,
    RETAIN,
    packet,
    packet_bounds,
    publish_packet,
    split_packets,
    topic_and_payload,
)
from controller.model.errors import InputError
from controller.model.settings import Broker

KEEPALIVE_S = 10  # a dead link is noticed within twice this
TIMEOUT_S = 10.0  # for the broker's answers, and for a publish to leave this machine
_READ_BYTES = 65_536  # some 150 messages, which an order may have to wait for
_REFUSED = 0x80  # and above, among a SUBACK's codes

_client_log = logging.getLogger("chargefleet.aiomqtt")
_client_log.setLevel(logging.CRITICAL)  # each failure also arrives as an exception


class Publication(NamedTuple):
    """A message on a topic. The broker keeps one with `retain` for later subscribers."""

    topic: str
    payload: bytes
    retain: bool = False


class Login:
    """A broker's settings with the secrets read in, so that a missing one fails at start-up."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._password = _read_password(broker)
        self._tls = _tls_context(broker)
        self.address = broker.address

    @asynccontextmanager
    async def connect(
        self, client_id: str, *, batches: bool = False
    ) -> AsyncIterator["MqttClient"]:
        """Connect with a new client, since a reused one can report a connection that it lacks.

        The client's calls never time out by themselves, because on Python 3.11 aiomqtt's time-outs
        can swallow a cancellation. Put them under `asyncio.timeout`. With `batches`, messages come
        from `receive_all`, and not from `messages`.
        """
        client = MqttClient(
            self._broker.host,
            self._broker.tcp_port,
            identifier=client_id,
            username=self._broker.username,
            password=self._password,
            tls_context=self._tls,
            clean_session=True,
            keepalive=KEEPALIVE_S,
            timeout=math.inf,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_client_log,
        )
        if batches:
            client.receive_in_batches()
        try:
            async with asyncio.timeout(TIMEOUT_S):
                await client.open()
            yield client
        finally:
            client.abandon()


class MqttClient(aiomqtt.Client):
    """An aiomqtt client that closes its socket reliably, and sends and receives in batches.

    Taken one at a time, each message costs several turns of the event loop and five system calls,
    which is more than the station spends on its content. This class overrides private parts of
    aiomqtt 2 and paho, each of which a test covers.
    """

    _abandoned = False
    _unwanted_bytes = 0
    held_bytes = math.inf
    """With batches, a message that grows past this is cut short, and its rest is never stored."""

    async def open(self) -> None:
        await self.__aenter__()

    async def listen_to(self, topics: str) -> None:
        """Subscribe. Raises `SubscriptionRefusedError`, where aiomqtt only returns a code."""
        (code,) = await self.subscribe(topics)
        if getattr(code, "value", code) >= _REFUSED:
            raise SubscriptionRefusedError(topics)

    def receive_in_batches(self) -> None:
        """Take over the reading of the socket, and leave paho only the packets of the session."""
        self._read_socket, self._unsplit, self._for_paho = self._client._sock_recv, b"", b""
        self._client._sock_recv = self._read_for_paho  # type: ignore[method-assign]

    async def receive_all(self) -> list[Publication]:
        """Wait for a message, and return it with all that are queued behind it."""
        first = await anext(self.messages)
        batches = [first, *(self._queue.get_nowait() for _ in range(len(self.messages)))]
        return [each for batch in cast(list[list[Publication]], batches) for each in batch]

    async def publish_all(self, messages: Sequence[Publication]) -> None:
        """Publish messages. They leave in order, so only the last is awaited."""
        *earlier, last = messages
        if earlier:
            self._client._packet_queue(0, b"".join(starmap(publish_packet, earlier)), 0, 0)
        await self.publish(last.topic, last.payload, retain=last.retain)

    def abandon(self) -> None:
        """Close the socket for good.

        After a time-out aiomqtt leaves it open, and a late answer would complete the connection.
        """
        self._abandoned = True
        if not self._connecting.locked():
            self._client._sock_close()

    def _read_for_paho(self, bufsize: int) -> bytes:
        """Act as the socket does for paho, which reads one packet each time that it is woken."""
        if not self._for_paho:
            if not (data := self._read_socket(_READ_BYTES)):
                return data
            self._client._last_bytes_received = time.monotonic()  # for its keep-alive
            self._sort_packets(data)
        data, self._for_paho = self._for_paho[:bufsize], self._for_paho[bufsize:]
        if not data:
            raise BlockingIOError
        if self._for_paho:
            self._loop.call_soon(self._wake_paho)
        return data

    def _wake_paho(self) -> None:
        if self._for_paho:
            self._client.loop_read()

    def _sort_packets(self, data: bytes) -> None:
        skipped = min(self._unwanted_bytes, len(data))
        self._unwanted_bytes -= skipped
        packets, self._unsplit = split_packets(self._unsplit + data[skipped:])
        if len(self._unsplit) > self.held_bytes:
            body_at, end = packet_bounds(self._unsplit, 0)
            packets.append((self._unsplit[0], self._unsplit[body_at:]))
            self._unwanted_bytes, self._unsplit = end - len(self._unsplit), b""
        batch = []
        for first, body in packets:
            if first & ~RETAIN == PUBLISH:
                batch.append(Publication(*topic_and_payload(body), bool(first & RETAIN)))
            elif first & 0xF0 != PUBLISH:  # no broker may raise the QoS that we subscribe at
                self._for_paho += packet(first, body)
        if batch:
            self._queue.put_nowait(cast(aiomqtt.Message, batch))

    @cached_property
    def _connecting(self) -> threading.Lock:
        return threading.Lock()

    def _client_connect(self) -> None:
        """Connect, in a thread; close again if the attempt was abandoned meanwhile."""
        try:
            with self._connecting:
                super()._client_connect()
        finally:
            if self._abandoned:
                self._loop.call_soon_threadsafe(self.abandon)

    def _on_disconnect(self, *arguments: Any, **named: Any) -> None:
        """Fail at once if the link drops before the broker answers; aiomqtt would go on waiting."""
        if not self._connected.done():
            self._connected.set_exception(ClosedAtOnceError())
        super()._on_disconnect(*arguments, **named)
        if self._disconnected.done():
            self._disconnected.exception()  # asyncio logs an exception that nobody has looked at

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """Watch the socket only if it is still open; aiomqtt would watch a closed descriptor."""

        def watch() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), client.loop_write)

        # Only connecting happens in another thread, and waking the loop costs two system calls.
        if self._connecting.locked():
            self._loop.call_soon_threadsafe(watch)
        else:
            self._loop.call_soon(watch)


def _read_password(broker: Broker) -> str | None:
    if broker.password_env is not None:
        if broker.password_env not in os.environ:
            raise InputError("broker.password_env", f"{broker.password_env} is not set")
        return os.environ[broker.password_env]
    if broker.password_file is None:
        return None
    try:
        return Path(broker.password_file).read_text("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise InputError(broker.password_file, f"can't be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError(broker.password_file, "is not UTF-8 text") from None


def _tls_context(broker: Broker) -> ssl.SSLContext | None:
    if not broker.uses_tls:
        return None
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
    except OSError as error:
        raise InputError(f"broker.ca_file: {broker.ca_file}", _tls_fault(error)) from error
    if broker.cert_file:
        try:
            context.load_cert_chain(broker.cert_file, broker.key_file, password="")
        except OSError as error:
            place = f"broker.cert_file and key_file: {broker.cert_file}"
            raise InputError(place, _tls_fault(error)) from error
    return context


def _tls_fault(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return f"not an unencrypted, matching PEM file ({error.reason or error.strerror})"
    return f"can't be read: {error.strerror}"
