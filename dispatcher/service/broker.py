"""Where the broker is, and how to be let in."""

import socket
import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from dispatcher.errors import InputError
from dispatcher.protocols.base import Outgoing
from dispatcher.settings.site import MqttSettings, Settings

_DEFAULT_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883}
_NEVER_EXPIRES = 0xFFFFFFFF
_ANSWER_WITHIN_S = 10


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


def connect(
    broker: Broker, mqtt: MqttSettings, *, session: str | None = None, will: Outgoing | None = None
) -> aiomqtt.Client:
    """A client to enter. With `session`, the broker keeps its subscriptions and messages while it is away."""
    options: dict[str, Any] = {"protocol": aiomqtt.ProtocolVersion.V311, "clean_session": session is None}
    if mqtt.version == "5":
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = _NEVER_EXPIRES if session else 0
        options = {
            "protocol": aiomqtt.ProtocolVersion.V5,
            "clean_start": session is None,
            "properties": properties,
        }
    client = aiomqtt.Client(
        broker.host,
        broker.port,
        username=broker.username,
        password=broker.password,
        identifier=session,
        will=will and aiomqtt.Will(*will),
        keepalive=mqtt.keepalive_s,
        timeout=_ANSWER_WITHIN_S,
        tls_context=broker.tls,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        **options,
    )
    client.pending_calls_threshold = 100_000
    return client


async def subscribe(client: aiomqtt.Client, filters: list[tuple[str, int]]) -> None:
    """Raises MqttError where the broker refuses one, or grants it with less assurance than was asked for."""
    codes: Sequence[Any] = await client.subscribe(filters)
    for (topic, qos), granted in zip(filters, codes, strict=True):
        if not qos <= (granted if isinstance(granted, int) else granted.value) <= 2:
            raise aiomqtt.MqttError(f"the broker refuses a subscription to {topic} at QoS {qos}")
