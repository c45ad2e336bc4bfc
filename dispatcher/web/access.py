"""Where the HTTP server listens, and whom it answers."""

import base64
import hmac
import re
import socket
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path

from pydantic import SecretStr

from dispatcher.errors import InputError, ServiceError, quoted
from dispatcher.monitoring.logs import log
from dispatcher.settings.site import Settings
from dispatcher.web.grants import ANYONE, NOBODY, OPERATOR, READ, READER, Grant
from dispatcher.web.links import Links

_ADDRESS = re.compile(r"(?:(?:\[([0-9a-f:.]+)\]|([a-z0-9_-]{1,63}(?:\.[a-z0-9_-]{1,63})*)):)?([0-9]{1,5})")
_HOST_HEADER = re.compile(r"(?:\[(.*)\]|([^:]*))(?::[0-9]*)?")
_TOKEN = re.compile(r"[!-~]{1,1024}")
_MOST_TOKEN_FILE_BYTES = 4096


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _host_in(address: str) -> str:
    found = _HOST_HEADER.fullmatch(address.lower())
    return (found[1] or found[2] or "").removesuffix(".") if found else ""


@dataclass(frozen=True)
class Access:
    host: str
    port: int
    is_named: bool = True
    """False for the default address, which gives way if it is taken."""
    grants: Mapping[str, Grant] = field(default_factory=dict, repr=False)
    """By token."""
    anonymous: Grant = ANYONE
    """For a request without a known token."""
    allowed_hosts: frozenset[str] = frozenset()
    links: Links | None = None

    def listen(self) -> socket.socket:
        host = "127.0.0.1" if self.host == "localhost" else self.host
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            return socket.create_server((host, self.port), family=family)
        except OSError as error:
            reason = f"cannot listen on {self._bracketed}:{self.port}: {error.strerror}".split(" (while")[0]
            if self.is_named:
                raise ServiceError(f"http: {reason}. Name another address with --http, or off.") from None
            log.warning("http_moved", reason=f"{reason}; a free port is taken instead")
            return socket.create_server((host, 0), family=family)

    @property
    def _bracketed(self) -> str:
        return f"[{self.host}]" if ":" in self.host else self.host

    def url(self, port: int) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(self.host, self._bracketed)
        return f"http://{host}:{port}/"

    def knows_host(self, header: str | None) -> bool:
        """A web page can point a name of its own at 127.0.0.1, and so read a server that takes any name."""
        if header is None or not is_loopback(self.host):
            return True
        host = _host_in(header)
        return is_loopback(host) or host in self.allowed_hosts

    def is_from_another_site(self, headers: Mapping[str, str]) -> bool:
        """Browsers say which page a request comes from. Other clients send neither header."""
        if fetched_from := headers.get("Sec-Fetch-Site"):
            return fetched_from not in ("same-origin", "none")
        origin = headers.get("Origin")
        if origin is None:
            return False
        address = origin.lower().partition("://")[2]
        return not address or (
            address != headers.get("Host", "").lower() and _host_in(address) not in self.allowed_hosts
        )

    @property
    def writes_enabled(self) -> bool:
        return any(grant.actions - {READ} for grant in self.grants.values())

    def grant_for(self, authorization: str) -> Grant:
        """A token comes as a bearer's, or as the password that a browser asks for.

        A password only ever reads, since the browser also adds it to requests that other sites' pages make.
        """
        scheme, _, given = authorization.encode(errors="replace").partition(b" ")
        if scheme.lower() == b"bearer":
            return self._grant_of(given) or self.anonymous
        if scheme.lower() == b"basic":
            with suppress(ValueError):
                grant = self._grant_of(base64.b64decode(given).partition(b":")[2])
                return READER if grant and grant.allows(READ) else self.anonymous
        return self.anonymous

    def _grant_of(self, given: bytes) -> Grant | None:
        found = [
            grant
            for token, grant in self.grants.items()
            if hmac.compare_digest(given.strip(), token.encode())
        ]
        if found:
            return found[0]
        link = self.links and self.links.find(given.strip())
        return link.grant if link else None


def address_of(settings: Settings) -> tuple[str, int] | None:
    """The host and the port; None where HTTP is off."""
    text = settings.http.strip().lower().removeprefix("http://").removesuffix("/")
    if text == "off":
        return None
    found = _ADDRESS.fullmatch(text) if len(text) < 300 else None
    if found is None or int(found[3]) > 65_535:
        raise InputError(f"http: must be HOST:PORT, such as 127.0.0.1:8080, or off; not {quoted(text)}")
    return found[1] or found[2] or "127.0.0.1", int(found[3])


def access_of(settings: Settings) -> Access | None:
    """None where HTTP is off."""
    if (address := address_of(settings)) is None:
        return None
    (host, port), web = address, settings.web
    token = _token("web.token", web.token, web.token_file)
    operator_token = _token("web.operator_token", web.operator_token, web.operator_token_file)
    if not (is_loopback(host) or token or settings.web.allow_anonymous):
        raise InputError(
            f"http: other machines can reach {quoted(settings.http)}, so set web.token "
            "(DISPATCHER_WEB__TOKEN) or web.token_file; or, to serve everyone, web.allow_anonymous = true"
        )
    hosts = frozenset(name.lower() for name in settings.web.allowed_hosts)
    grants = {key: grant for key, grant in ((token, READER), (operator_token, OPERATOR)) if key}
    is_named = "http" in settings.model_fields_set
    return Access(host, port, is_named, grants, NOBODY if token else ANYONE, hosts, Links(settings.data_dir))


def _token(key: str, secret: SecretStr | None, path: Path | None) -> str | None:
    if path is not None:
        key = f"{key}_file: {path}"
        try:
            with path.open("rb") as file:
                data = file.read(_MOST_TOKEN_FILE_BYTES)
        except OSError as error:
            raise InputError(f"{key}: {error.strerror}") from None
        token = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    elif secret is not None:
        token = secret.get_secret_value()
    else:
        return None
    if not _TOKEN.fullmatch(token.strip()):
        raise InputError(f"{key}: the token must be 1 to 1,024 ASCII characters, without spaces")
    return token.strip()
