"""No work writes over a file that it reads.

Work claims its outputs before it starts, and every reader tells what it reads. A claimed file is then refused as
it is read, which is before anything is written.
"""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import MappingProxyType

from cosim.errors import InputError
from cosim.files.output import PathLike, check_writable

_claimed: ContextVar[Mapping[Hashable, Path]] = ContextVar("claimed", default=MappingProxyType({}))
_lists: ContextVar[tuple[list[Path], ...]] = ContextVar("lists", default=())


def _identity(path: PathLike) -> Hashable:
    """What all names of one file have in common. A device or a pipe holds nothing to lose, and has none."""
    if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a name that is too long.
        status = Path(path).stat()
        return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
    return None if os.path.exists(path) else os.path.realpath(path)  # noqa: PTH110 - as above.


def claim(*outputs: PathLike | None) -> None:
    """From now on in this context, refuse to read these files. Each must be writable, and named only once."""
    claimed: dict[Hashable, Path] = {}
    for path in map(check_writable, filter(None, outputs)):
        if (identity := _identity(path)) in claimed:
            raise InputError(f"{path} is named twice, and would be overwritten. Choose another name.")
        if identity is not None:
            claimed[identity] = path
    _claimed.set({**_claimed.get(), **claimed})


def claimed_as(path: PathLike) -> Path | None:
    """The name under which the work at hand will write this file, if it will."""
    if not _claimed.get():
        return None
    identity = _identity(path)
    output = _claimed.get().get(identity)
    # Once an output has been replaced, the system may give its old identity to another file.
    return output if output is not None and _identity(output) == identity else None


@contextmanager
def claiming(*outputs: PathLike | None) -> Iterator[None]:
    """`claim` files until the block ends."""
    before = _claimed.get()
    claim(*outputs)
    try:
        yield
    finally:
        _claimed.set(before)


def note_read(*paths: PathLike) -> None:
    """Tell that the work at hand reads these files."""
    for path in paths:
        if (output := claimed_as(path)) and output.exists():
            alias = "" if Path(path).absolute() == output.absolute() else f" as {path}"
            raise InputError(f"{output} is read{alias}, and would be overwritten. Choose another name for the output.")
        for files in _lists.get():
            files.append(Path(path).absolute())


@contextmanager
def files_read() -> Iterator[list[Path]]:
    """A list that gets every file that is read inside the block."""
    files: list[Path] = []
    token = _lists.set((*_lists.get(), files))
    try:
        yield files
    finally:
        _lists.reset(token)


def check_output(output: PathLike | None, sources: list[Path]) -> None:
    """Refuse an output that cannot be written, or that is one of the files that were read before."""
    with claiming(output):
        note_read(*sources)
