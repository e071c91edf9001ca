"""What an FMU logs, and the calls that are made to it."""

from __future__ import annotations

import ctypes
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack

from cosim.errors import CosimWarning

OK, WARNING, DISCARD, ERROR, FATAL, PENDING = range(6)
STATUSES = {OK: "OK", WARNING: "Warning", DISCARD: "Discard", ERROR: "Error", FATAL: "Fatal", PENDING: "Pending"}
MAX_MESSAGES = 20


class Messages:
    """The warnings and errors of one instance that the user has yet to hear. If `shown`, all goes to stderr too."""

    def __init__(self, name: str, shown: bool) -> None:
        self.name, self.shown = name, shown
        self.has_warned = False
        self._kept: list[str] = []

    def listen(self, owner: int, cleanup: ExitStack) -> None:
        """Take the messages that come with this pointer."""
        _listeners[owner] = self
        cleanup.callback(_listeners.pop, owner, None)

    def show(self, text: str) -> None:
        if self.shown:
            print(f"{self.name}: {text}", file=sys.stderr)

    def add(self, text: str) -> None:
        """Keep the first messages and the last."""
        if text not in self._kept:
            self._kept.append(text)
            del self._kept[MAX_MESSAGES // 2 : -MAX_MESSAGES // 2]

    def take(self) -> list[str]:
        kept, self._kept = self._kept, []
        return kept

    def warn(self) -> None:
        """Pass them on as warnings."""
        for text in self.take():
            self.has_warned = True
            warnings.warn(f"{self.name}: {text}", CosimWarning, stacklevel=3)


# Whom a message is from, by the pointer that comes with it. The newest instance gets those with an unknown one.
_listeners: dict[int | None, Messages] = {}


def _report(owner: int | None, status: int, message: bytes) -> None:
    text = " ".join(message.decode(errors="replace").split())
    if listener := _listeners.get(owner, next(reversed(_listeners.values()), None)):
        listener.show(f"[{STATUSES.get(status, status)}] {text}")
        if status != OK:
            listener.add(text)


# What `c/callbacks.c` hands each message to.
report = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int, ctypes.c_char_p)(_report)


def about_trouble(categories: Sequence[str]) -> list[str]:
    """The categories of warnings and errors. There are none unless the FMU's names tell both apart from the rest."""
    chosen = [name for name in categories if re.search("warn|discard|error|fatal", name, re.IGNORECASE)]
    return chosen if all(word in " ".join(chosen).lower() for word in ("warn", "error")) else []
