"""The errors and the warning that users meet."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class CosimError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(CosimError, ValueError):
    """A file, a value or a wiring is wrong. `key` is the parameter at fault, if there is one."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class SimulationError(CosimError, RuntimeError):
    """A run failed. `result` is a `Result` of the rows up to the failure, if the run had started."""

    result: Any = None


class CosimWarning(UserWarning):
    """The run goes on, but its result may not be what was meant."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists the choices."""
    names = sorted(set(known))
    spellings = {each.lower(): each for each in names}  # Letter case does not count.
    if near := difflib.get_close_matches(name.lower()[:100], spellings, n=1):
        return f'Did you mean "{spellings[near[0]]}"?'
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def no_such(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`."""
    return InputError(f'there is no {kind} "{name}". {suggest(name, known)}')


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place} {error}",)
        raise
