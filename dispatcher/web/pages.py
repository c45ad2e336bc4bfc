"""The files of the pages, by the paths at which they are served."""

from collections.abc import Iterator
from importlib.resources import files
from typing import NamedTuple

from pydantic_core import from_json, to_json

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_ADDRESSES = {
    "index.html": "/",
    "phone/drive.html": "/drive/{vehicle:[^/]+}",
    "phone/request.html": "/request",
}
_SHARED_WITH_PHONES = ("dom.js", "site.js", "icon.svg")


class PageFile(NamedTuple):
    path: str
    body: bytes
    content_type: str
    is_public: bool
    """A link's token is in the fragment of its address, so the files of its page must load without one."""


def page_files() -> Iterator[PageFile]:
    root = files("dispatcher.web") / "page"
    for prefix, folder in (("", root), ("phone/", root / "phone")):
        for file in folder.iterdir():
            if kind := _TYPES.get(file.name.rpartition(".")[2]):
                name = prefix + file.name
                path, is_public = _ADDRESSES.get(name, f"/page/{name}"), bool(prefix)
                is_public |= name in _SHARED_WITH_PHONES
                yield PageFile(path, file.read_bytes(), f"{kind}; charset=utf-8", is_public)
    languages = {
        file.name.removesuffix(".json"): from_json(file.read_bytes())
        for file in sorted((root / "phone" / "words").iterdir(), key=lambda file: file.name)
        if file.name.endswith(".json")
    }
    yield PageFile("/page/phone/words.json", to_json(languages), "application/json", is_public=True)
