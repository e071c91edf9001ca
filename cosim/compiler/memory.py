"""What tracing has found out, kept as plain data in this process and in the cache folder."""

from __future__ import annotations

import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from cosim.compiler import pruning
from cosim.compiler.toolchain import cache_folder

T = TypeVar("T")
KEPT = 1024  # entries in one process
CHECKSUM = hashlib.sha256().digest_size
_kept: dict[str, Any] = {}


def digest(*values: object) -> str:
    """A short name for values whose `repr` says all about them."""
    return hashlib.sha256(repr(values).encode()).hexdigest()[:32]


def _framework() -> str:
    """What traces and fuses. It is taken on import, since a file that is edited later is not the one that runs."""
    files = sorted(Path(__file__).parent.parent.glob("*/*.py"))
    sources = hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()
    return digest(sources, sys.version, ca.__version__, np.__version__)


FRAMEWORK = _framework()


def remembered(key: str | None, question: object, answer: Callable[[], T]) -> T:
    """The answer to a question about the equations with this key. With no key, it is worked out every time."""
    if key is None:
        return answer()
    name = digest(FRAMEWORK, key, question)
    found: T | None = _kept.get(name)
    if found is None:
        file = cache_folder() / f"{name}.outline"
        if (found := _read(file)) is None:
            _write(file, found := answer())
        if len(_kept) >= KEPT:
            _kept.clear()
        _kept[name] = found
    return found


def _read(file: Path) -> Any:
    pruning.mark_used(file)
    with suppress(OSError):
        content = file.read_bytes()
        if hashlib.sha256(content[CHECKSUM:]).digest() == content[:CHECKSUM]:
            return pickle.loads(content[CHECKSUM:])
    return None


def _write(file: Path, value: object) -> None:
    """A cache that cannot be written only costs time."""
    content, part = pickle.dumps(value), file.with_suffix(f".{uuid.uuid4().hex}.part")
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        part.write_bytes(hashlib.sha256(content).digest() + content)
        part.replace(file)
        pruning.prune(file.parent)
