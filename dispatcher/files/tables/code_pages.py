"""Decodes a table that does not mark its encoding."""

import re
from collections.abc import Callable
from contextlib import suppress

from charset_normalizer import from_bytes

from dispatcher.errors import InputError, quoted
from dispatcher.files.notices import notice
from dispatcher.files.text import decode, marked_encoding

_LEGACY = ("cp1252", "cp949", "cp932", "gb18030", "cp950", "cp1250", "cp1251", "cp1254", "cp850", "mac_roman")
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
    sample = b"\n".join([line[:2000] for line in data.splitlines() if not line.isascii()][:_SAMPLE_LINES])
    if re.search("[^\x00-\x7f\ufffd]{3}", sample.decode(errors="replace")) and _mostly_utf8(sample):
        return decode(data, "utf-8", "the file mixes encodings, or is damaged")
    cells = {}
    for name in _LEGACY:
        with suppress(UnicodeDecodeError):
            data.decode(name)
            found = _CELL.findall(sample.decode(name, "ignore"))
            cells[name] = [cell for cell in dict.fromkeys(found) if not cell.isascii()]
    known = {name: sum(map(is_known, foreign)) for name, foreign in cells.items()}
    if any(known.values()):
        return decode(data, max(known, key=known.__getitem__))
    guess = _guess(sample, {name: "\n".join(foreign) for name, foreign in cells.items()})
    if guess is None:
        return decode(data, "utf-8", _REMEDY)
    example = quoted(cells[guess][0]) if cells[guess] else "?"
    notice(f"{source}: read as {guess}, which gives {example}; if that is wrong, {_REMEDY}")
    return decode(data, guess)


def _mostly_utf8(sample: bytes) -> bool:
    foreign = [c for c in sample.decode(errors="replace") if not c.isascii()]
    return foreign.count("\ufffd") < 0.2 * len(foreign)


def _guess(sample: bytes, texts: dict[str, str]) -> str | None:
    """Statistics fail on a few short names, so two plain signs come first."""
    korean = re.sub("[\x00-\x7f]", "", texts.get("cp949", ""))
    # Only the 2,350 syllables in common use take two bytes in EUC-KR.
    if len(korean) > 1 and all("가" <= c <= "힣" and len(c.encode("euc_kr")) == 2 for c in korean):
        return "cp949"
    western = texts.get("cp1252")
    if western and not re.search("[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÿ\xa0°²³µ€£–—‘’“”…]", western):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=list(texts)).best() if texts else None
    return best.encoding if best and best.encoding in texts else None
