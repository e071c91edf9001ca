"""Send a job to another machine, with the files that it names."""

from __future__ import annotations

import functools
import os
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim import InputError
from systems.reading.targets import file_named, files_named, leaves
from systems.sweeps.job import Job, Row

MAX_SIZE = 1 << 30


class Parcel:
    """A job and every file that its values, or the system files among them, name. A worker calls it as the job."""

    def __init__(self, job: Job, varied: Iterable[Any]) -> None:
        self.job, self.name = job, uuid.uuid4().hex
        self.files: dict[tuple[str, ...], bytes] = {}
        self._places: dict[str, tuple[tuple[str, ...], str]] = {}
        given = [job.target, job.values, job.inputs, *varied]
        for value in leaves(given):
            if named := file_named(value, Path()):
                self._places[os.fspath(value)] = (named[0].parts[1:], named[1])
        for file in files_named(given, Path()):
            if sum(map(len, self.files.values())) + file.stat().st_size > MAX_SIZE:
                raise InputError(f"with {file}, the files for the workers pass the limit of {MAX_SIZE >> 30} GiB.")
            self.files[file.parts[1:]] = file.read_bytes()

    def _moved(self, value: Any, root: Path) -> Any:
        if isinstance(value, Mapping):
            return {key: self._moved(item, root) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._moved(item, root) for item in value]
        if isinstance(value, str | os.PathLike) and (place := self._places.get(os.fspath(value))):
            return str(root.joinpath(*place[0])) + place[1]
        return value

    def __call__(self, points: Mapping[int, Mapping[str, Any]]) -> dict[int, Row]:
        root, job = Path(_unpacked(self).name), self.job
        job = replace(job, **self._moved({"target": job.target, "values": job.values, "inputs": job.inputs}, root))
        rows = job(self._moved(points, root))
        for row in rows.values():
            for given, (parts, rest) in self._places.items():
                row.error = row.error.replace(str(root.joinpath(*parts)) + rest, given)
        return rows

    def __hash__(self) -> int:
        return hash(self.name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parcel) and other.name == self.name


@functools.lru_cache(maxsize=2)
def _unpacked(parcel: Parcel) -> tempfile.TemporaryDirectory[str]:
    """The files in the same relative places as they were. The folder goes when later parcels push it out."""
    folder = tempfile.TemporaryDirectory(prefix="cosim-sweep-", ignore_cleanup_errors=True)
    for parts, content in parcel.files.items():
        file = Path(folder.name).joinpath(*parts)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    return folder
