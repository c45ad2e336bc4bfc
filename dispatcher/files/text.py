"""Reads and writes files as bytes and as text."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from dispatcher.errors import InputError

MOST_MB = 200
_CHUNK_BYTES = 262_144
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""")

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Puts the file's name before any error about its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def read_bytes(path: Path, most_mb: float = MOST_MB) -> bytes:
    most = int(most_mb * 1e6)
    if path.is_dir():
        raise InputError(f"{path}: is a folder, not a file")
    try:
        with path.open("rb") as file:
            # A pipe reports no size, so the read is bounded as well. One read would reserve the whole limit.
            chunks = islice(iter(lambda: file.read(_CHUNK_BYTES), b""), most // _CHUNK_BYTES + 1)
            data = None if path.stat().st_size > most else b"".join(chunks)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if data is None or len(data) > most:
        raise InputError(f"{path}: is larger than the limit of {most_mb:g} MB")
    return data


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(data[:2000]) / 20):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes, encoding: str, remedy: str = "save it as UTF-8") -> str:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"line {line}: is not {encoding.upper()} text; {remedy}") from None
    except (LookupError, UnicodeError):
        raise InputError(f"{encoding[:40]!r} is not a known encoding; {remedy}") from None
    # Old Windows programs end a file with Ctrl-Z, or pad it with zeros.
    return text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")


def text_of(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or what an XML file declares."""
    declared = _XML_DECLARATION.match(data)
    # A declaration of UTF-16 that can be read as ASCII is left over from before a conversion.
    if declared and not declared[1].lower().startswith(b"utf"):
        return decode(data, declared[1].decode())
    return decode(data, marked_encoding(data) or "utf-8")


def read_text(path: Path, most_mb: float = MOST_MB) -> str:
    data = read_bytes(path, most_mb)
    with naming(path):
        return text_of(data)


def write_text(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
