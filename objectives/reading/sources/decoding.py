"""From bytes to text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence

from objectives.reading.cells.names import name_key
from objectives.series import DataError

# UTF-32 comes first, because its mark starts with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "euc_jp", "cp1253"),
    *("cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874", "iso8859_2", "iso8859_15"),
    *("koi8_r", "mac_roman", "cp850", "cp852", "cp866"),
)
SAMPLE_BYTES = 200_000
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(
    data: bytes, name: str, encoding: str | None, expected: Sequence[str]
) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding was a guess. `expected` are words that it holds."""
    marked = next((codec for mark, codec in MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        if marked and encoding and codecs.lookup(encoding).name[:5] != marked[:5]:
            note = f"encoding = {encoding!r} has no effect: {name} is marked as {marked}."
            return data.decode(marked), (note,)
        return data.decode(known or "utf-8"), ()
    except LookupError:
        raise DataError(
            f"encoding = {encoding!r} is not known: give one such as 'cp1252'"
        ) from None
    except UnicodeError as error:
        if known:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise DataError(
                f"{name}, line {line}: this is not {known} text: set encoding, or save it as UTF-8"
            ) from None
    keys = [name_key(word) for word in expected if not word.isascii()]
    guess = _code_page(data, keys)
    if guess == "utf-8":
        note = f"{name} has bytes that are not UTF-8, which were read as cp1252."
        return _mended_utf8(data), (note,)
    note = f"{name} is not UTF-8 and was read as {guess}; encoding sets another."
    return data.decode(guess, errors="replace"), (note,)


def _mended_utf8(data: bytes) -> str:
    """UTF-8 into which text from a Western code page was pasted."""
    return _STRAY_BYTE.sub(
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"),
        data.decode(errors="surrogateescape"),
    )


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators leave a zero in every other byte."""
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(data: bytes, expected: list[str]) -> str:
    """The code page in which the user's own words appear, or else the likeliest."""
    foreign = dict.fromkeys(line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(foreign)[:SAMPLE_BYTES]
    as_utf8 = sample.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(as_utf8))
    mostly_utf8 = sum(not character.isascii() for character in as_utf8) >= 2 * strays
    pages = ("utf-8", *CODE_PAGES) if mostly_utf8 else (*CODE_PAGES, "utf-8")
    if expected:
        texts = {page: name_key(sample.decode(page, errors="replace")) for page in pages}
        found = {page: sum(word in text for word in expected) for page, text in texts.items()}
        if any(found.values()):
            return max(found, key=lambda page: found[page])
    if mostly_utf8:
        return "utf-8"
    # Detectors guess wildly from a few accents, which only Latin scripts have.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else "cp1252"
