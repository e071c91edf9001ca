"""One whole run: from a system and its settings to a result and its file."""

from __future__ import annotations

import os
import time
import warnings
from contextlib import ExitStack

import numpy as np

from cosim.errors import CosimWarning, SimulationError
from cosim.result import Result
from cosim.rows import Rows
from cosim.simulation import Simulation
from cosim.system import System
from cosim.writers import check_destination, open_writer

# The C loop returns about this often, in seconds, so that rows reach the file and Ctrl-C is heard.
SLICE = 0.1


def run(system: System, out: str | os.PathLike[str] | None) -> Result:
    """See `System.simulate`. The file is opened only once the start has worked, and keeps what was run."""
    if out is not None:
        check_destination(out)
    with ExitStack() as stack:
        simulation = stack.enter_context(Simulation._of_prepared(system))
        writer = None if out is None else stack.enter_context(open_writer(out, simulation.channels))
        written, recorded = (
            1 + sum(c.size for c in some.values()) for some in (simulation.channels, simulation._recorded)
        )
        kept = Rows(np.empty((0, recorded)))
        began = time.perf_counter()

        def keep_rows() -> None:
            rows = simulation._master.take_rows()
            if writer is not None:
                writer.write(rows[:, :written])
            kept.append(rows)

        def result() -> Result:
            spent, made = time.perf_counter() - began, simulation._result_of(Result(simulation._recorded, kept))
            made.wall_time = spent
            return made

        try:
            steps = 16
            try:
                while not simulation.finished:
                    before = time.perf_counter()
                    simulation._advance(steps)
                    keep_rows()
                    quick = time.perf_counter() - before < SLICE / 2
                    steps = min(4 * steps, 1 << 20) if quick else max(1, steps // 2)
            finally:
                keep_rows()
        except SimulationError as error:
            error.result = result()
            raise
        finished = result()
    if simulation.terminated_by:
        warnings.warn(f"{simulation.terminated_by} ended the run at t = {simulation.time:g} s.", CosimWarning, 3)
    return finished
