"""The links by which drivers and requesters open their pages.

Each is a file in the data folder, named by the hash of its token. So the daemon and the subcommand share them
without a lock, a revocation holds from the next request on, and nobody can learn a token from the folder.
"""

import hashlib
import os
import re
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias
from urllib.parse import quote, urlsplit

from pydantic import AfterValidator, ValidationError, model_validator

from dispatcher.errors import InputError, describe_invalid, quoted
from dispatcher.names import topic_level
from dispatcher.protocols.native.messages import Message
from dispatcher.protocols.native.values import Remark
from dispatcher.web.grants import Grant, driver_grant, requester_grant

LinkKind: TypeAlias = Literal["driver", "requester"]
_ID_LENGTH = 8
_SERVER_URL = re.compile(r"https?://[^\s/?#@]{1,260}(/[^\s?#]{0,200})?")


def _server_url(url: str) -> str:
    with suppress(ValueError):  # from a host or a port that cannot be read
        parts = urlsplit(url)
        if _SERVER_URL.fullmatch(url) and url.isprintable() and parts.hostname and parts.port != 0:
            return url.rstrip("/")
    raise ValueError("must be the server's address as a phone reaches it, such as http://10.0.0.5:8080")


class _Holder(Message):
    kind: LinkKind
    name: str
    """The vehicle's id, or the name that the requester's jobs get as their `requester`."""
    by: Remark = None
    """Who makes the link."""

    @model_validator(mode="after")
    def _has_a_usable_name(self) -> Self:
        if self.kind == "driver":
            try:
                topic_level(self.name)
            except ValueError as error:
                raise ValueError(f"name: a vehicle's id {error}") from None
        elif not (self.name.strip() and len(self.name) <= 100 and self.name.isprintable()):
            raise ValueError("name: must be 1 to 100 characters on one line")
        return self


class NewLink(_Holder):
    url: Annotated[str, AfterValidator(_server_url)]
    """The server's address as a phone reaches it."""


class Link(_Holder):
    version: Literal[1] = 1
    id: str
    created: str

    @property
    def grant(self) -> Grant:
        return driver_grant(self.name) if self.kind == "driver" else requester_grant(self.name)


class Links:
    def __init__(self, data_dir: Path) -> None:
        self._folder = data_dir / "links"

    def _path_of(self, token: bytes) -> Path:
        return self._folder / f"{hashlib.sha256(token).hexdigest()}.json"

    def add(self, new: NewLink, created: str) -> tuple[Link, str]:
        """Also returns the address. Its token is in the fragment, which a browser sends to no server."""
        token = secrets.token_urlsafe(18)
        path = self._path_of(token.encode())
        link = Link(kind=new.kind, name=new.name, by=new.by, id=path.name[:_ID_LENGTH], created=created)
        self._folder.mkdir(exist_ok=True)
        with path.with_suffix(".new").open("wb") as file:
            file.write(link.model_dump_json().encode())
            file.flush()
            os.fsync(file.fileno())
        path.with_suffix(".new").replace(path)
        self._sync()
        page = f"drive/{quote(link.name, safe='')}" if link.kind == "driver" else "request"
        return link, f"{new.url}/{page}#{token}"

    def find(self, token: bytes) -> Link | None:
        with suppress(FileNotFoundError, InputError):
            return _read(self._path_of(token))
        return None

    def all(self) -> list[Link]:
        links = []
        for path in self._folder.glob("*.json"):
            with suppress(FileNotFoundError):
                links.append(_read(path))
        return sorted(links, key=lambda link: (link.kind, link.name, link.created))

    def revoke(self, link_id: str) -> None:
        paths = [path for path in self._folder.glob("*.json") if path.name[:_ID_LENGTH] == link_id]
        if not paths:
            raise InputError(f"there is no link with the id {quoted(link_id)}")
        for path in paths:
            path.unlink(missing_ok=True)
        self._sync()

    def _sync(self) -> None:
        """A revoked link must not come back after a power cut."""
        descriptor = os.open(self._folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _read(path: Path) -> Link:
    try:
        return Link.model_validate_json(path.read_bytes())
    except ValidationError as error:
        raise InputError(f"{path}: this is no link ({describe_invalid(error)}); delete the file") from None
