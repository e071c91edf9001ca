"""Keep the cache within its size, while other processes use it.

An entry is the files that share a stem. Whoever uses one marks it first, and then checks it. Whoever removes one
takes its checksum first, and then looks for a mark. So an entry that was found intact stays for `IN_USE` at least.
"""

from __future__ import annotations

import os
import re
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

SIZE = 10**9  # bytes
BLOCK = 4096  # bytes; the least that a file takes
IN_USE = 600.0  # s
PAUSE = 60.0  # s from one look at the folder to the next
# The folder may be one of the user's, so no other name is ever removed.
OURS = re.compile(r"([0-9a-f]{32})\.(so|dll|dylib|o|sha256|lock|outline|(\w+\.)?part)")


def mark_used(file: Path) -> None:
    """Tell that a file is in use, if it is there and the folder can be written."""
    with suppress(OSError):
        os.utime(file)


def prune(folder: Path) -> None:
    """Remove the entries that have lain unused longest, until the rest fits."""
    with suppress(OSError):
        last_look = folder / "last-pruned"
        if last_look.exists() and abs(time.time() - last_look.stat().st_mtime) < PAUSE:
            return
        last_look.touch()
        entries = _entries(folder)
        sizes = {stem: sum(max(s.st_size, BLOCK) for s in files.values()) for stem, files in entries.items()}
        excess = sum(sizes.values()) - SIZE
        used = {stem: max(s.st_mtime for s in files.values()) for stem, files in entries.items()}
        for stem in sorted(used, key=used.__getitem__):
            if excess <= 0 or _is_recent(used[stem]):
                return
            with suppress(OSError):
                _remove(folder / stem, [folder / name for name in entries[stem]])
            excess -= sizes[stem]


def _entries(folder: Path) -> dict[str, dict[str, os.stat_result]]:
    entries: dict[str, dict[str, os.stat_result]] = defaultdict(dict)
    with os.scandir(folder) as files:
        for file in files:
            if match := OURS.fullmatch(file.name):
                with suppress(FileNotFoundError):
                    status = file.stat()
                    entries[match[1]][file.name] = status
    return entries


def _is_recent(moment: float) -> bool:
    return time.time() - moment < IN_USE


def _remove(stem: Path, files: list[Path]) -> None:
    """Remove an entry, unless it is being compiled or has just been marked."""
    from filelock import FileLock  # It loads asyncio, which a run from the cache can do without.

    lock, checksum = stem.with_suffix(".lock"), stem.with_suffix(".sha256")
    with FileLock(lock, timeout=0):
        checksum.unlink(missing_ok=True)
        for file in files:
            if file not in (lock, checksum) and not _is_recent(file.stat().st_mtime):
                file.unlink()
        lock.unlink(missing_ok=True)
