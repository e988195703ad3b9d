"""Reads a small text file as editors save it."""

import codecs
from pathlib import Path

from calibrate.core.errors import InputError

_LARGEST = 20_000_000


def read_text(path: Path) -> str:
    """The text of a UTF-8 or UTF-16 file, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): check its path") from None
    if len(data) > _LARGEST:
        raise InputError(f"{path} is over {_LARGEST // 10**6} MB: is it the right file?")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path} line {line} is not UTF-8: save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
