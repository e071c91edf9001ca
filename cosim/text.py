"""The one place where users' text files are decoded."""

from __future__ import annotations

import os
from pathlib import Path

from cosim.errors import InputError


def read_text(path: str | os.PathLike[str], limit: int = 256 << 20) -> str:
    """The text of a file of at most `limit` bytes, with plain line ends."""
    try:
        if Path(path).stat().st_size > limit:
            raise InputError(f"{path}: the file is larger than the limit of {limit >> 20} MiB.")
        return Path(path).read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: the file is not UTF-8 text.") from None
