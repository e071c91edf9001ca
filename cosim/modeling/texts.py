"""Text and bytes on ports. The masters move only doubles, so each value goes by a whole number, its code.

A code is a digest of its value. So it means the same in every process, and nothing has to be numbered in step.
"""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError, SimulationError

TEXT_TYPES = (str, bytes)
MAX_KEPT = 1 << 30  # bytes
# What keeping one value costs beside its own bytes.
OVERHEAD = 128
CODE_BYTES = 6


class _Table:
    """Every value that has been on a port in this process. Results refer to them, so none is forgotten."""

    def __init__(self) -> None:
        self.values: dict[int, bytes] = {0: b""}
        self.size = 0

    def code(self, content: bytes) -> int:
        code = int.from_bytes(hashlib.blake2b(content, digest_size=CODE_BYTES).digest()) if content else 0
        while self.values.get(code, content) != content:
            code += 1
        if code not in self.values:
            if self.size + len(content) > MAX_KEPT:
                raise SimulationError(
                    f"the different texts and bytes on ports exceed the limit of {MAX_KEPT >> 30} GiB."
                )
            self.values[code] = content
            self.size += len(content) + OVERHEAD
        return code


_table = _Table()


def encode(value: str | bytes) -> int:
    """The code of a value."""
    return _table.code(value if isinstance(value, bytes) else value.encode(errors="replace"))


def content(code: float) -> bytes:
    """The bytes behind a code. Text is in UTF-8."""
    return _table.values.get(int(code), b"")


def parse(value: Any, dtype: type) -> int:
    """The code of what a user has given. Bytes may be written as hexadecimal digits."""
    if dtype is str:
        if not isinstance(value, str) or "\0" in value:
            raise InputError("expected text")
        return encode(value)
    try:
        return encode(value if isinstance(value, bytes) else bytes.fromhex(value))
    except (TypeError, ValueError):
        raise InputError("expected bytes as hexadecimal digits") from None


def typed(values: NDArray[Any], dtype: type) -> NDArray[Any]:
    """What ports hold, in the ports' own type. Text and bytes come as Python's objects."""
    if dtype not in TEXT_TYPES:
        return values.astype(dtype)
    codes, places = np.unique(values, return_inverse=True)
    contents = [content(code) for code in codes]
    known = [each.decode(errors="replace") for each in contents] if dtype is str else contents
    return np.array(known, dtype=object)[places].reshape(values.shape)


def as_words(value: str | bytes) -> str:
    """A value for a file that holds only text."""
    return value.hex() if isinstance(value, bytes) else value
