"""The one place where users' files are written. A write that fails leaves the old file whole, and names it."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from cosim.errors import InputError, SimulationError

PathLike = str | os.PathLike[str]
MAX_LINKS = 40


class WriteError(SimulationError, OSError):
    """A file could not be written. The message names it."""


def check_writable(path: PathLike) -> Path:
    """Refuse a path that cannot be written, without touching it."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder.")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}.")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied.")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
    return path


def write_file(path: PathLike, content: bytes | str) -> None:
    """Write a whole file. Text is UTF-8, with the line ends of this system."""
    if isinstance(content, str):
        content = content.replace("\n", os.linesep).encode(errors="replace")
    with replacing(path) as file:
        file.write(content)


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` in one move, once the block has ended without an exception."""
    with _naming(path):
        if (real := _replaceable(Path(path))) is None:
            with Path(path).open("wb") as file:
                yield file
            return
        new = _beside(real, "part")
        try:
            with new.open("xb") as file:
                _inherit(real, new)
                yield file
            _move(new, real)
        finally:
            new.unlink(missing_ok=True)


@contextmanager
def growing(path: PathLike) -> Iterator[Path]:
    """The path of an empty file to add rows to. They can be read at once, and outlast a process that is killed.

    The old file waits beside it until the block ends, and comes back if that is for an `OSError`.
    """
    with _naming(path):
        real, old = _replaceable(Path(path)), None
        if real is not None and real.exists():
            with suppress(OSError):  # A file that is mounted on its own cannot be moved.
                old = real.rename(_beside(real, "old"))
        try:
            if real is not None and old is not None:
                real.touch()
                _inherit(old, real)
            elif real is not None or Path(path).is_file():
                Path(path).write_bytes(b"")
            yield Path(path)
        except OSError:
            if real is not None and old is not None:
                waiting, old = old, None
                waiting.replace(real)
            raise
        finally:
            if old is not None:
                old.unlink(missing_ok=True)


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        raise WriteError(f"cannot write {path}: {error.strerror or error}.") from error


def _replaceable(path: Path) -> Path | None:
    """The file behind any links. None for what can only be written in place, such as a pipe or /dev/stdout."""
    if path.exists() and not path.is_file():
        return None
    for _ in range(MAX_LINKS):
        path = path.parent.resolve() / path.name
        if path.parent.match("/proc/*/fd") or path.parent.match("/dev/fd"):
            return None
        if not path.is_symlink():
            return path if os.access(path.parent, os.W_OK) else None
        path = path.parent / path.readlink()
    return None


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name[:50]}.{secrets.token_hex(6)}.{ending}")


def _inherit(old: Path, new: Path) -> None:
    """Give a new file the mode and the owner of the old one, as far as the system allows."""
    with suppress(OSError):
        shutil.copymode(old, new)
        if hasattr(os, "chown"):
            os.chown(new, old.stat().st_uid, old.stat().st_gid)


def _move(new: Path, path: Path) -> None:
    try:
        new.replace(path)
    except OSError as error:
        if error.errno not in (errno.EBUSY, errno.EPERM):  # It is mounted on its own, or is another user's.
            raise
        shutil.copyfile(new, path)
