"""One whole run: from a system and its settings to a result and its file."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from cosim.errors import CosimWarning, SimulationError
from cosim.files.guard import claiming, note_read
from cosim.modeling.system import System, files_of
from cosim.results.events import announce
from cosim.results.result import Result
from cosim.results.rows import Rows
from cosim.results.writers import check_destination, open_writer
from cosim.running.playback import Inputs, prepared
from cosim.running.stepper import Stepper

# The C loop returns about this often, in seconds, so that rows reach the file and Ctrl-C is heard.
SLICE = 0.1


def simulate(
    system: System, inputs: Inputs | None, out: str | os.PathLike[str] | None, settings: Mapping[str, Any]
) -> Result:
    """See `System.simulate`."""
    system = system.copy()
    system.settings = system.settings.replace(**settings)
    with claiming(out):
        note_read(*files_of(system))
        result = run(prepared(system, inputs), out)
    announce(result.events)
    return result


def run(system: System, out: str | os.PathLike[str] | None) -> Result:
    """Run a `prepared` system. The file is opened only once the start has worked, and keeps what was run."""
    if out is not None:
        check_destination(out)
    with ExitStack() as stack:
        stepper = stack.enter_context(closing(Stepper(system, {})))
        channels = {name: stepper.launch.system.ports[path] for name, path in stepper.launch.wanted.items()}
        writer = None if out is None else stack.enter_context(open_writer(out, channels))
        written = 1 + sum(channel.size for channel in channels.values())
        kept = Rows(np.empty((0, 1 + stepper.state.channel_count)))
        began = time.perf_counter()

        def keep_rows() -> None:
            rows = stepper.master.take_rows()
            if writer is not None:
                writer.write(rows[:, :written])
            kept.append(rows)

        def result() -> Result:
            spent = time.perf_counter() - began
            made = stepper.result(kept)
            made.wall_time = spent
            return made

        try:
            _run_in_slices(stepper, keep_rows)
        except SimulationError as error:
            error.result = result()
            raise
        finished = result()
    if culprit := stepper.master.terminated_by:
        warnings.warn(f"{culprit} ended the run at t = {stepper.state.time:.13g} s.", CosimWarning, 4)
    return finished


def _run_in_slices(stepper: Stepper, keep_rows: Callable[[], None]) -> None:
    state, ticks = stepper.state, 16
    try:
        while not stepper.finished:
            before = time.perf_counter()
            stepper.advance(min(state.step + ticks, state.steps))
            keep_rows()
            quick = time.perf_counter() - before < SLICE / 2
            ticks = min(4 * ticks, 1 << 20) if quick else max(1, ticks // 2)
    finally:
        keep_rows()
