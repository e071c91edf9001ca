"""Loads that follow each other at once, as those of a sweep do, share what they have in common."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from cosim.files.guard import files_read, note_read

T = TypeVar("T")


class _Done(NamedTuple):
    value: Any
    files: list[Path]
    warnings: list[warnings.WarningMessage]


_done: ContextVar[dict[object, _Done] | None] = ContextVar("done", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """Inside this block, files are read, sheets met and tables fitted only once. Nothing outlasts it."""
    token = _done.set({})
    try:
        yield
    finally:
        _done.reset(token)


def is_sharing() -> bool:
    return _done.get() is not None


def shared(job: object, given: object, work: Callable[[], T]) -> T:
    """What comes of some work, which the caller must not change. It depends on nothing but `job` and `given`.

    Each caller gets its warnings.
    """
    if (done := _done.get()) is None:
        return work()
    try:
        key = job, pickle.dumps(given)
    except (pickle.PicklingError, AttributeError, TypeError):
        return work()
    caught: list[warnings.WarningMessage] = []
    try:
        if key in done:
            value, files, caught = done[key]
            note_read(*files)
        else:
            with files_read() as files, warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                value = work()
            done[key] = _Done(value, list(dict.fromkeys(files)), caught)
    finally:
        for each in caught:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    return value  # type: ignore[no-any-return]
