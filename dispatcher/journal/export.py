"""The export: JSON Lines with a header, and then each `Setup` followed by the records made under it."""

import gzip
import io
import json
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pydantic import ValidationError

from dispatcher.errors import InputError, describe_invalid
from dispatcher.journal.entries import Record, Setup
from dispatcher.journal.records import record_of
from dispatcher.journal.schema import codec
from dispatcher.journal.schema import records as stored

FORMAT = "dispatcher-export"
VERSION = 2
HEADER = json.dumps({"type": "header", "format": FORMAT, "version": VERSION}).encode()

_LONGEST_LINE = 256_000_000


@contextmanager
def _open(path: Path) -> Iterator[IO[str]]:
    """Also gzipped, or in UTF-16 as PowerShell redirects it."""
    with path.open("rb") as file, gzip.open(file) if file.peek(2)[:2] == b"\x1f\x8b" else file as data:
        encoding = "utf-16" if data.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        with io.TextIOWrapper(data, encoding, errors="replace") as text:
            yield text


def is_export(path: Path) -> bool:
    try:
        with _open(path) as file:
            return file.read(4096).lstrip().startswith("{")
    except (OSError, EOFError, zlib.error):
        return False


def read_export(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None] | None = None
) -> Iterator[tuple[int, Setup | Record]]:
    """Yields each item with its line number. A last line cut short is only a warning."""
    lines = _lines(path, warn, progress)
    _check_header(path, next(lines, (0, ""))[1])
    for number, line in lines:
        try:
            body = json.loads(line)
        except (ValueError, RecursionError) as error:
            if next(lines, None) is None:
                warn(f"{path}, line {number}: the last line is cut short, and is left out")
                return
            raise InputError(f"{path}, line {number}: not valid JSON: {error}") from None
        try:
            item = codec.decode(stored.Setup, body) if body["type"] == "setup" else record_of(body)
        except ValidationError as error:
            raise InputError(f"{path}, line {number}: {describe_invalid(error)}") from None
        except (KeyError, TypeError):
            raise InputError(f"{path}, line {number}: not a record of a known type") from None
        yield number, item


def _lines(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None] | None
) -> Iterator[tuple[int, str]]:
    try:
        with _open(path) as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
                if progress and number % 1000 == 0 and (size := path.stat().st_size):
                    progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)
                if line.strip():
                    yield number, line
    except EOFError:
        warn(f"{path}: the compressed file is cut short")
    except (OSError, zlib.error) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def _check_header(path: Path, line: str) -> None:
    try:
        header = json.loads(line)
        is_ours, is_newer = header["format"] == FORMAT, header["version"] > VERSION
    except (ValueError, KeyError, TypeError, RecursionError):
        is_ours = is_newer = False
    if not is_ours:
        raise InputError(f"{path}, line 1: not an export; make one with `dispatcher export`")
    if is_newer:
        raise InputError(f"{path}: export version {header['version']} needs a newer release of dispatcher")
