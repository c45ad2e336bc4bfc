"""Where the HTTP server listens, and whom it answers."""

import base64
import hmac
import re
import socket
from dataclasses import dataclass, field
from ipaddress import ip_address

from dispatcher.errors import InputError, ServiceError, quoted
from dispatcher.monitoring.logs import log
from dispatcher.settings.monitoring import WebSettings
from dispatcher.settings.site import Settings

_ADDRESS = re.compile(r"(?:(?:\[([0-9a-f:.]+)\]|([a-z0-9_-]{1,63}(?:\.[a-z0-9_-]{1,63})*)):)?([0-9]{1,5})")
_HOST_HEADER = re.compile(r"(?:\[(.*)\]|([^:]*))(?::[0-9]*)?")
_TOKEN = re.compile(r"[!-~]{1,1024}")
_MOST_TOKEN_FILE_BYTES = 4096


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Access:
    host: str
    port: int
    is_named: bool = True
    """False for the default address, which gives way if it is taken."""
    token: str | None = field(default=None, repr=False)
    allowed_hosts: frozenset[str] = frozenset()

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
        if header is None or not _is_loopback(self.host):
            return True
        found = _HOST_HEADER.fullmatch(header.lower())
        host = (found[1] or found[2] or "").removesuffix(".") if found else ""
        return _is_loopback(host) or host in self.allowed_hosts

    def admits(self, authorization: str) -> bool:
        """The token comes as a bearer's, or as the password that a browser asks for."""
        if self.token is None:
            return True
        scheme, _, given = authorization.encode(errors="replace").partition(b" ")
        if scheme.lower() == b"basic":
            try:
                given = base64.b64decode(given).partition(b":")[2]
            except ValueError:
                return False
        elif scheme.lower() != b"bearer":
            return False
        return hmac.compare_digest(given.strip(), self.token.encode())


def access_of(settings: Settings) -> Access | None:
    """None where HTTP is off."""
    text = settings.http.strip().lower().removeprefix("http://").removesuffix("/")
    if text == "off":
        return None
    found = _ADDRESS.fullmatch(text) if len(text) < 300 else None
    if found is None or int(found[3]) > 65_535:
        raise InputError(f"http: must be HOST:PORT, such as 127.0.0.1:8080, or off; not {quoted(text)}")
    host, token = found[1] or found[2] or "127.0.0.1", _token(settings.web)
    if not (_is_loopback(host) or token or settings.web.allow_anonymous):
        raise InputError(
            f"http: other machines can reach {quoted(text)}, so set web.token (DISPATCHER_WEB__TOKEN) "
            "or web.token_file; or, to serve everyone, web.allow_anonymous = true"
        )
    hosts = frozenset(name.lower() for name in settings.web.allowed_hosts)
    return Access(host, int(found[3]), "http" in settings.model_fields_set, token, hosts)


def _token(web: WebSettings) -> str | None:
    if web.token_file is not None:
        key = f"web.token_file: {web.token_file}"
        try:
            with web.token_file.open("rb") as file:
                data = file.read(_MOST_TOKEN_FILE_BYTES)
        except OSError as error:
            raise InputError(f"{key}: {error.strerror}") from None
        token = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    elif web.token is not None:
        key, token = "web.token", web.token.get_secret_value()
    else:
        return None
    if not _TOKEN.fullmatch(token.strip()):
        raise InputError(f"{key}: the token must be 1 to 1,024 ASCII characters, without spaces")
    return token.strip()
