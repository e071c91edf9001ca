"""The one place where users' text files are decoded."""

from __future__ import annotations

import codecs
import os
from collections.abc import Iterator
from pathlib import Path

from cosim.errors import InputError
from cosim.files.guard import note_read

BLOCK = 1 << 20  # bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, if the start of a file shows it by its mark or by its zero bytes."""
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:4096:2].count(0), raw[1:4096:2].count(0)
    if max(even, odd) > len(raw[:4096]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(raw: bytes) -> str:
    """Wide Unicode, else UTF-8, else the Western code page of Windows.

    Other code pages agree with that one on numbers and names, and differ only in free text.
    """
    if encoding := _wide_encoding(raw):
        return raw.decode(encoding)
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def read_text(path: str | os.PathLike[str], limit: int = 256 << 20) -> str:
    """The text of a file of at most `limit` bytes, with plain line ends."""
    note_read(path)
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            raw = b"" if size > limit else file.read(size or limit + 1)  # A pipe has no size.
        if max(size, len(raw)) > limit:
            raise InputError(f"{path}: the file is larger than the limit of {limit >> 20} MiB.")
        text = _decode(raw).rstrip("\x1a\0")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.") from None
    except UnicodeDecodeError:
        text = "\0"
    return _with_plain_ends(path, text)


def stream_lines(path: str | os.PathLike[str], limit: int) -> Iterator[str]:
    """The lines of a file of at most `limit` bytes, of which only a block is in memory at a time."""
    note_read(path)
    try:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > limit:
                raise InputError(f"{path}: the file is larger than the limit of {limit >> 20} MiB.")
            raw, rest = file.read(BLOCK), ""
            encoding = _wide_encoding(raw)
            wide = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
            while raw:
                text = rest + (wide.decode(raw) if wide else _decode(raw + file.readline(BLOCK)))
                raw = file.read(BLOCK)
                whole = text.rstrip("\r") if raw else text.rstrip("\x1a\0")  # A block may end inside a line end.
                *lines, rest = _with_plain_ends(path, whole).split("\n")
                rest += text[len(whole) :] if raw else ""
                if len(rest) > BLOCK:
                    raise InputError(f"{path}: a line is longer than the limit of {BLOCK >> 20} MiB.")
                yield from lines
            yield rest
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not a text file, or it is damaged.") from None


def _with_plain_ends(path: str | os.PathLike[str], text: str) -> str:
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, or it is damaged. Save it as text in UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
