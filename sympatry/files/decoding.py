"""The text of a file, in whichever of the usual encodings it was saved."""

from __future__ import annotations

import codecs
import re
from itertools import islice
from pathlib import Path

from sympatry.symbolic.errors import Place, SympatryError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, most_bytes: int) -> str:
    place = Place(str(path))
    data = _read_bytes(path, most_bytes)
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and _is_mostly_utf8(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise SympatryError(
                    "the file is UTF-8 but for a stray byte",
                    "Retype this line.",
                    Place(str(path), line),
                ) from None
            continue
        if "\0" not in text:
            return text
    raise SympatryError("this is not a text file", "Save it as plain text, in UTF-8.", place)


def _read_bytes(path: Path, most_bytes: int) -> bytes:
    place = Place(str(path))
    cause = f"the file is larger than {most_bytes // 10**6} MB"
    too_large = SympatryError(cause, "Is it the right file?", place)
    try:
        if path.stat().st_size > most_bytes:
            raise too_large
        with path.open("rb") as file:
            # A pipe has no size, and one read would reserve all of `most_bytes`.
            pieces = iter(lambda: file.read(10**6), b"")
            data = b"".join(islice(pieces, most_bytes // 10**6 + 1))
    except OSError as error:
        cause = f"cannot be read: {(error.strerror or 'no reason given').lower()}"
        raise SympatryError(cause, "Check the path.", place) from None
    if len(data) > most_bytes:
        raise too_large
    return data


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 4:  # Latin letters in UTF-16 have a zero byte each
        return ["utf-16-le" if odd > even else "utf-16-be"]
    return ["utf-8", "cp1252"]


def read_xml(path: Path, most_bytes: int) -> str:
    """Without its declaration of an encoding. Entities are refused: a few lines of them can fill any memory."""
    text = read_text(path, most_bytes)
    if (at := text.find("<!ENTITY")) >= 0:
        place = Place(str(path), text.count("\n", 0, at) + 1)
        raise SympatryError(
            "it defines XML entities, which are not read",
            "Write them out, and remove the DOCTYPE.",
            place,
        )
    return re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)
