"""`/api/links`: an operator makes, lists and revokes links."""

from collections.abc import Iterator
from contextlib import contextmanager

import segno
from aiohttp import web

from dispatcher.errors import InputError, ServiceError
from dispatcher.monitoring.logs import log
from dispatcher.protocols.native.messages import Message
from dispatcher.protocols.native.values import Name, Remark
from dispatcher.times import to_iso
from dispatcher.web.backend import Backend
from dispatcher.web.links import Link, Links, NewLink
from dispatcher.web.posts import Post
from dispatcher.web.responses import RefusedError, json_response


class MadeLink(Message):
    link: Link
    url: str
    """It holds the token, and cannot be asked for again."""
    qr_code: list[str]
    """The rows of the address's QR code with its margin, in which 1 is a dark module."""


class LinkList(Message):
    links: list[Link]


class RevokeLink(Message):
    id: Name
    by: Remark = None


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ServiceError(f"the data folder's links cannot be changed: {error.strerror}") from None


def list_links(links: Links) -> web.Response:
    try:
        return json_response(LinkList(links=links.all()))
    except InputError as error:
        return json_response({"error": str(error)}, 500)


async def make_link(links: Links, backend: Backend, post: Post) -> web.Response:
    new = post.read(NewLink)
    with _writing():
        link, url = links.add(new, to_iso(backend.now_s()))
    log.info("link_made", link=link.id, kind=link.kind, name=link.name, by=link.by)
    rows = ["".join(map(str, row)) for row in segno.make_qr(url).matrix_iter()]
    return json_response(MadeLink(link=link, url=url, qr_code=rows))


async def revoke_link(links: Links, post: Post) -> web.Response:
    revoke = post.read(RevokeLink)
    try:
        with _writing():
            links.revoke(revoke.id)
    except InputError as error:
        raise RefusedError(404, str(error)) from None
    log.info("link_revoked", link=revoke.id, by=revoke.by)
    return list_links(links)
