"""Decodes a table that does not mark its encoding."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from charset_normalizer import from_bytes

from dispatcher.errors import InputError, quoted
from dispatcher.files.notices import notice
from dispatcher.files.text import decode, marked_encoding

_EAST_ASIAN = ("cp949", "cp932", "gb18030", "cp950")
_LEGACY = ("cp1252", *_EAST_ASIAN, "cp1250", "cp1251", "cp1254", "cp850", "mac_roman")
_REMEDY = "name its code page with --encoding, such as cp949 or cp1252"
_CELL = re.compile(r'[^,;\t|"\r\n]+')
_SAMPLE_LINES = 300


def decode_table(data: bytes, encoding: str | None, is_known: Callable[[str], bool], source: str) -> str:
    """`is_known` tells whether a cell is a header or a place, which shows a code page to be right."""
    if marked := marked_encoding(data):
        return decode(data, marked)
    # Legacy text is all but never valid UTF-8, so --encoding can serve a command with files of both kinds.
    with suppress(InputError):
        return decode(data, "utf-8")
    if encoding:
        return decode(data, encoding, _REMEDY)
    lines = (found[0][:2000] for found in re.finditer(rb"[^\r\n]+", data) if not found[0].isascii())
    sample = b"\n".join(islice(lines, _SAMPLE_LINES))
    cells = {}
    for name in _LEGACY:
        with suppress(UnicodeDecodeError):
            data.decode(name)
            found = _CELL.findall(sample.decode(name, "ignore"))
            cells[name] = [cell for cell in dict.fromkeys(found) if not cell.isascii()]
    known = {name: sum(map(is_known, foreign)) for name, foreign in cells.items()}
    as_utf8 = set(_CELL.findall(sample.decode(errors="replace")))
    known_as_utf8 = sum(is_known(cell) for cell in as_utf8 if not cell.isascii())
    if max(known.values(), default=0) > known_as_utf8:
        return decode(data, max(known, key=known.__getitem__))
    guess = _guess(sample, {name: "\n".join(foreign) for name, foreign in cells.items()})
    if known_as_utf8 or _is_damaged_utf8(sample, guess):
        return decode(data, "utf-8", f"other lines are, so correct this one, or {_REMEDY}")
    if guess is None:
        return decode(data, "utf-8", _REMEDY)
    text = decode(data, guess)
    example = cells[guess][0] if cells[guess] else "?"
    line = text.count("\n", 0, max(0, text.find(example))) + 1
    notice(
        f"{source}: read as {guess}, which gives {quoted(example)} on line {line}; "
        f"if that is wrong, {_REMEDY}"
    )
    return text


def _is_damaged_utf8(sample: bytes, guess: str | None) -> bool:
    """A word in an East Asian code page is now and then valid UTF-8 by chance; in another, hardly ever."""
    words = [word.decode(errors="replace") for word in re.findall(rb"[\x80-\xff]+", sample)]
    damaged = sum("\ufffd" in word for word in words)
    if not damaged or _mostly_utf8("".join(words)):
        return True
    if guess == "cp949" and _is_korean(sample.decode(guess, "replace")):
        return False
    return len(words) >= 2 * damaged or (len(words) > damaged and guess not in _EAST_ASIAN)


def _mostly_utf8(foreign: str) -> bool:
    return len(foreign) > 3 and foreign.count("\ufffd") < 0.2 * len(foreign)


def _is_korean(text: str) -> bool:
    """Only the 2,350 syllables in common use take two bytes in EUC-KR."""
    foreign = re.sub("[\x00-\x7f]", "", text)
    return len(foreign) > 1 and all("가" <= c <= "힣" and len(c.encode("euc_kr")) == 2 for c in foreign)


def _guess(sample: bytes, texts: dict[str, str]) -> str | None:
    """Statistics fail on a few short names, so two plain signs come first."""
    if _is_korean(texts.get("cp949", "")):
        return "cp949"
    western = texts.get("cp1252")
    if western and not re.search("[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÿ\xa0°²³µ€£–—‘’“”…]", western):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=list(texts)).best() if texts else None
    return best.encoding if best and best.encoding in texts else None
