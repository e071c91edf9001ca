"""The process in which a `Trial` runs. It leaves files that are named after its verdicts."""

from __future__ import annotations

import ctypes
import math
import pickle
import sys
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from cosim.modeling.parameters import Array
from cosim.runtime.processes import end_with
from cosim.runtime.unit import Status
from fmus.importer.host import Feedthrough
from fmus.importer.instance import Instance
from fmus.importer.part import Fmu, binding_of, rebuilt
from fmus.importer.trial import REFUSES, TOLERATES, Trial

STEPS = 3
STEP = 1e-3
NUDGE = 1e-6
# An FMU's own solver may start anew when an input is set, and so end a little elsewhere.
AGREEMENT: dict[str, Any] = {"rtol": 1e-3, "atol": 1e-6, "equal_nan": True}


def _outputs(trial: Trial, feedthrough: Feedthrough) -> Array:
    """For each step: the outputs straight after it, those after the inputs are nudged, and those once they are back."""
    fmu = rebuilt(Fmu, trial.binding, trial.given)
    is_real = np.repeat([p.dtype is float for p in fmu.inputs.values()], [p.size for p in fmu.inputs.values()])
    # Toward zero, since an input may stand at its limit.
    nudged = trial.inputs - NUDGE * is_real * np.where(trial.inputs, trial.inputs, -1)
    steps = trial.step, trial.binding.step_limits()[1], trial.binding.description.experiment.get("stepSize"), STEP
    step = next(step for step in steps if step and 0 < step < math.inf)
    stop = trial.stop and max(trial.stop, trial.start + STEPS * step)
    with closing(Instance("trial", fmu, binding_of(fmu), feedthrough=feedthrough)) as unit:

        def require(status: int) -> None:
            if status == Status.FAILED:
                raise unit.failure()

        def read(inputs: Array, time: float) -> Array:
            unit.u[: inputs.size] = inputs
            require(unit.struct.evaluate(ctypes.byref(unit.struct), time))
            return unit.y.copy()

        unit.begin(trial.start, stop)
        read(trial.inputs, trial.start)
        unit.ready()
        rows = []
        for time in trial.start + step * np.arange(STEPS):
            now, end = time, time + step
            while (status := unit.struct.step(ctypes.byref(unit.struct), now, end - now)) == Status.EVENT:
                require(unit.struct.event(ctypes.byref(unit.struct)))
                if (now := unit.struct.reached) > end - NUDGE * step:
                    break
            require(status)
            after_step = read(trial.inputs, end)
            unit.arrays["sent"][~is_real & (feedthrough == Feedthrough.TOLERATED)] = np.nan
            rows.append([after_step, read(nudged, end), read(trial.inputs, end)])
        return np.array(rows)


def _judge(trial: Trial) -> None:
    plain = _outputs(trial, Feedthrough.LAGGING)[:, 0]
    Path(REFUSES).touch()
    after_step, nudged, back = _outputs(trial, Feedthrough.TOLERATED).transpose(1, 0, 2)
    # Being read must not change what it does next, apart from outputs that differ from run to run anyway.
    disturbed = ~np.isclose(plain, after_step, **AGREEMENT)
    if disturbed.any() and (disturbed & (plain == _outputs(trial, Feedthrough.LAGGING)[:, 0])).any():
        return
    # If it does not follow its inputs at all, it must at least keep its outputs.
    if np.array_equal(nudged, back, equal_nan=True) and not np.allclose(back, after_step, **AGREEMENT):
        return
    Path(TOLERATES).touch()


if __name__ == "__main__":
    end_with(int(sys.argv[1]))
    warnings.simplefilter("ignore")
    _judge(pickle.load(sys.stdin.buffer))
