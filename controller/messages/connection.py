"""One attempt at a connection to the broker: credentials, TLS, and aiomqtt's sharp edges."""

import logging
import os
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import aiomqtt

from controller.model.errors import InputError
from controller.model.settings import Broker

KEEPALIVE_S = 10  # a dead link is noticed within twice this
TIMEOUT_S = 10.0  # for the broker's answers, and for a publish to leave this machine

_client_log = logging.getLogger("chargefleet.aiomqtt")
_client_log.setLevel(logging.CRITICAL)  # each failure also arrives as an exception


class Login:
    """A broker's settings with the secrets read in, so that a missing one fails at start-up."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._password = _read_password(broker)
        self._tls = _tls_context(broker)
        self._port = broker.port or (8883 if self._tls else 1883)
        self.address = f"{broker.host}:{self._port}"

    @asynccontextmanager
    async def connect(self, client_id: str) -> AsyncIterator[aiomqtt.Client]:
        """A new client each time: one that is reused can claim a connection that it lacks."""
        client = aiomqtt.Client(
            self._broker.host,
            self._port,
            identifier=client_id,
            username=self._broker.username,
            password=self._password,
            tls_context=self._tls,
            clean_session=True,
            keepalive=KEEPALIVE_S,
            timeout=TIMEOUT_S,
            max_queued_incoming_messages=10_000,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_client_log,
        )
        try:
            async with client:
                yield client
        finally:
            _abandon(client)


def explain(error: Exception) -> str:
    """Why a connection failed, with the likely remedy."""
    text = str(error.__cause__ or error)
    if "not yet valid" in text or "has expired" in text:
        return f"{text}; check this machine's clock and the certificate's dates"
    if "uthorized" in text or "password" in text:
        return f"{text}; check the broker's username and password"
    return text


def _abandon(client: aiomqtt.Client) -> None:
    """After a time-out aiomqtt leaves the socket open, and a late answer would revive it."""
    client._client._sock_close()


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
    if not (broker.tls or broker.ca_file or broker.cert_file):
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
