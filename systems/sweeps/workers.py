"""Where the runs of a sweep are done: in this process, in several, or on a Dask cluster."""

from __future__ import annotations

import functools
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from cosim import InputError
from cosim.results.writers import require_extra
from cosim.runtime.processes import end_with
from systems.sweeps.job import Job, Row
from systems.sweeps.parcel import Parcel

Task = Mapping[int, Mapping[str, Any]]
Pending = Callable[[], dict[int, Row]]
# A worker thread of Dask takes its turn: tracing and the capture of warnings are not safe across threads.
_turn = threading.Lock()


class Workers:
    """This process alone."""

    count = 1
    lost: tuple[type[Exception], ...] = ()
    """What a task raises when its process has died."""

    def __init__(self, job: Job) -> None:
        self.job = job

    def submit(self, task: Task) -> Pending:
        return lambda: self.job(task)

    def close(self) -> None:
        """Stop the work that is left."""

    def map(self, tasks: Iterable[Task]) -> Iterator[dict[int, Row]]:
        """The rows of each task, in order. Only a few tasks are under way at any time."""
        waiting: deque[tuple[Task, Pending]] = deque()
        for task in tasks:
            waiting.append((task, self.submit(task)))
            if len(waiting) > 2 * self.count:
                yield self._finish(waiting)
        while waiting:
            yield self._finish(waiting)

    def _finish(self, waiting: deque[tuple[Task, Pending]]) -> dict[int, Row]:
        """The first task's rows. If a process died under it, each of its runs gets a turn alone."""
        task, pending = waiting.popleft()
        try:
            return pending()
        except self.lost:
            rows: dict[int, Row] = {}
        for run, point in task.items():
            try:
                rows |= self.submit({run: point})()
            except self.lost:
                rows[run] = Row(error="the process that ran it died.")
        for _ in range(len(waiting)):
            task, _ = waiting.popleft()
            waiting.append((task, self.submit(task)))
        return rows


class Processes(Workers):
    """Processes on this machine."""

    def __init__(self, job: Job, count: int) -> None:
        import loky

        super().__init__(job)
        self.count, self.lost = count, (loky.BrokenProcessPool,)
        self._start: Callable[[], Any] = lambda: loky.ProcessPoolExecutor(
            count, initializer=_follow_parent, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
        )
        self._pool = self._start()

    def submit(self, task: Task) -> Pending:
        try:
            future = self._pool.submit(self.job, task)
        except self.lost:
            self._pool = self._start()
            future = self._pool.submit(self.job, task)
        return future.result  # type: ignore[no-any-return]

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with(parent)


def _in_turn(parcel: Parcel, task: Task) -> dict[int, Row]:
    with _turn:
        return parcel(task)


class Cluster(Workers):
    """The workers of a Dask scheduler. Each compiles for its own processor."""

    def __init__(self, job: Job, address: str, varied: Iterable[Any]) -> None:
        require_extra("distributed", "dask", "cannot use a scheduler")
        import dask
        import distributed

        super().__init__(job)
        self._parcel = dask.delayed(Parcel(job, varied), traverse=False, pure=False)
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        # As a task's result, the parcel is sent once and outlives any one worker.
        self._parcel = self._client.compute(self._parcel)
        self.count, self.lost = max(1, len(self._client.nthreads())), (distributed.KilledWorker,)

    def submit(self, task: Task) -> Pending:
        call = functools.partial(_in_turn, task=task)
        return self._client.submit(call, self._parcel, pure=False).result  # type: ignore[no-any-return]

    def close(self) -> None:
        self._client.close()
