"""Libraries that an FMU brings beside its binary, on Linux.

The loader takes a library that is loaded already if it has the wanted name, whichever FMU it came with. So in each
instance's unpacked copy they get names of their own.
"""

from __future__ import annotations

import contextlib
import ctypes
import itertools
import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

# Of the 64-bit, little-endian ELF format.
MAGIC = b"\x7fELF\x02\x01"
LOAD, DYNAMIC = 1, 2
END, NEEDED, STRING_TABLE, SONAME, RPATH, RUNPATH = 0, 1, 5, 14, 15, 29
# A process can have only one C library.
SYSTEM = re.compile(r"ld-|lib(c|m|dl|rt|pthread|util)[.-]")
# A new name has the length of the old one, and differs in its first letters.
LETTERS = 6

_serials = itertools.count()


def _texts(content: bytes) -> Iterator[tuple[int, int, str]]:
    """The names and search paths in a library's dynamic section: the tag, the place in the file and the text."""
    (first,), (size, count) = struct.unpack_from("<Q", content, 32), struct.unpack_from("<HH", content, 54)
    segments = [struct.unpack_from("<I4xQQ8xQ", content, first + index * size) for index in range(count)]
    start, length = next((offset, length) for kind, offset, _, length in segments if kind == DYNAMIC)
    entries = struct.iter_unpack("<qQ", content[start : start + length])
    listed = list(itertools.takewhile(lambda entry: entry[0] != END, entries))
    at = dict(listed)[STRING_TABLE]
    table = next(
        offset + at - address
        for kind, offset, address, length in segments
        if kind == LOAD and address <= at < address + length
    )
    for tag, value in listed:
        if tag in (NEEDED, SONAME, RPATH, RUNPATH):
            yield tag, table + value, os.fsdecode(content[table + value : content.index(b"\0", table + value)])


def _read(path: Path) -> list[tuple[int, int, str]]:
    """Nothing for a file that is no such library, or a damaged one. The loader will say what is wrong with it."""
    content = path.read_bytes()
    with contextlib.suppress(struct.error, RuntimeError, KeyError, ValueError, OverflowError):
        return list(_texts(content)) if content.startswith(MAGIC) else []
    return []


def _shipped(name: str, binary: Path, folder: Path) -> Path | None:
    """The file for a needed name: beside the binary, under it, or among the resources."""
    beside = binary.parent / name
    if "/" in name or SYSTEM.match(name):
        return None
    others = (path for top in (binary.parent, folder / "resources") for path in top.rglob("*") if path.name == name)
    return next((path for path in itertools.chain([beside], others) if path.is_file() and _read(path)), None)


def _own_name(name: str) -> str:
    count = max(1, min(LETTERS, len(os.fsencode(name)) - len(".so")))
    return np.base_repr(next(_serials), 36).rjust(count, "_")[-count:] + os.fsdecode(os.fsencode(name)[count:])


def load(binary: Path, folder: Path) -> list[ctypes.CDLL]:
    """Load the libraries that a binary needs from the FMU in `folder`, and last the binary itself."""
    texts: dict[Path, list[tuple[int, int, str]]] = {}
    files: dict[str, Path] = {}
    order: list[Path] = []

    def visit(path: Path) -> None:
        texts[path] = _read(path)
        for tag, _, name in texts[path]:
            if tag == NEEDED and name not in files and (found := _shipped(name, binary, folder)):
                files[name] = found
                visit(found)
        order.append(path)

    visit(binary)
    if not files:
        return [ctypes.CDLL(str(binary))]
    names = {name: _own_name(name) for name in files}
    for path, entries in texts.items():
        with path.open("r+b") as file:
            for tag, place, name in entries:
                if tag in (NEEDED, SONAME) and name in names:
                    file.seek(place)
                    file.write(os.fsencode(names[name]))
    for name, path in files.items():
        # The FMU may also open it by its old name.
        path.rename(path.with_name(names[name]))
        path.symlink_to(names[name])
    # A search path of "." means the working folder to the loader, but the binary's folder to whoever wrote it.
    searched = [text for entries in texts.values() for tag, _, text in entries if tag in (RPATH, RUNPATH)]
    is_relative = any(not part.startswith(("/", "$")) for text in searched for part in text.split(":"))
    with contextlib.chdir(binary.parent) if is_relative else contextlib.nullcontext():
        return [ctypes.CDLL(str(path)) for path in order]
