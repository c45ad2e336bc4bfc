"""Where the broker is, and how to be let in."""

import secrets
import socket
import ssl
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt

from dispatcher.errors import InputError
from dispatcher.protocols.base import parse_object
from dispatcher.settings.site import MqttSettings, Settings

_DEFAULT_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883}
ANSWER_WITHIN_S = 10


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def broker_of(settings: Settings) -> Broker:
    """Without a `broker` setting, where the embedded one listens."""
    mqtt = settings.mqtt
    if settings.broker is None:
        if mqtt.version == "5":
            raise InputError(
                'mqtt.version: the embedded broker speaks only "3.1.1"; for 5, name a broker with --broker'
            )
        return Broker("127.0.0.1", mqtt.embedded_port)
    text = settings.broker.get_secret_value().strip()
    try:
        url = urlsplit(text if "://" in text else f"mqtt://{text}")
        host, port = url.hostname or "", url.port or _DEFAULT_PORTS[url.scheme]
        if not host.encode("idna") or url.scheme not in _DEFAULT_PORTS or url.path.strip("/"):
            raise ValueError
    except (ValueError, KeyError):
        # The text is not repeated, since it may hold a password.
        raise InputError("broker: must be mqtt://HOST:PORT or mqtts://HOST:PORT") from None
    is_secure = url.scheme in ("mqtts", "ssl")
    if not is_secure and (mqtt.ca_file or mqtt.cert_file):
        raise InputError(
            "broker: mqtt.ca_file or mqtt.cert_file is set, so the address must begin with mqtts://"
        )
    username = mqtt.username or (url.username and unquote(url.username))
    password = _password(mqtt) or (url.password and unquote(url.password))
    if password and not username:
        raise InputError("mqtt.username: a password is set, so this must be too")
    return Broker(host, port, _tls(mqtt) if is_secure else None, username, password)


def _password(mqtt: MqttSettings) -> str | None:
    if mqtt.password_file is None:
        return mqtt.password.get_secret_value() if mqtt.password else None
    try:
        return mqtt.password_file.read_text("utf-8-sig").strip("\r\n")
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(
            f"mqtt.password_file: {mqtt.password_file}: {getattr(error, 'strerror', 'not UTF-8')}"
        ) from None


def _tls(mqtt: MqttSettings) -> ssl.SSLContext:
    key = f"mqtt.ca_file: {mqtt.ca_file}"
    try:
        context = ssl.create_default_context(cafile=mqtt.ca_file)
        if mqtt.cert_file:
            key = f"mqtt.cert_file and mqtt.key_file: {mqtt.cert_file}"
            context.load_cert_chain(mqtt.cert_file, mqtt.key_file, password="")
    except OSError as error:
        raise InputError(f"{key}: {error.strerror}") from None
    return context


def client_id_of(settings: Settings) -> str:
    """It names the daemon's session."""
    return settings.mqtt.client_id or f"dispatcher-{settings.site}"


def connect(broker: Broker, mqtt: MqttSettings, timeout_s: float = ANSWER_WITHIN_S) -> aiomqtt.Client:
    """A client to enter, for a command or a simulated fleet. The broker keeps nothing for it afterwards."""
    client = aiomqtt.Client(
        broker.host,
        broker.port,
        username=broker.username,
        password=broker.password,
        identifier=f"{mqtt.client_id or 'dispatcher'}-{secrets.token_hex(6)}",
        protocol=aiomqtt.ProtocolVersion.V5 if mqtt.version == "5" else aiomqtt.ProtocolVersion.V311,
        keepalive=mqtt.keepalive_s,
        timeout=timeout_s,
        tls_context=broker.tls,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    client.pending_calls_threshold = 100_000
    return client


async def subscribe(client: aiomqtt.Client, filters: list[tuple[str, int]]) -> None:
    """Raises MqttError where the broker refuses one, or grants it with less assurance than was asked for."""
    codes: Sequence[Any] = await client.subscribe(filters)
    for (topic, qos), granted in zip(filters, codes, strict=True):
        if not qos <= (granted if isinstance(granted, int) else granted.value) <= 2:
            raise aiomqtt.MqttError(f"the broker refuses a subscription to {topic} at QoS {qos}")


def read_signal(payload: bytes) -> dict[str, Any]:
    """A JSON object from another client, or an empty one."""
    with suppress(InputError):
        return parse_object(payload)
    return {}
