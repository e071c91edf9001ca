"""How a system runs: the `[simulation]` table."""

from __future__ import annotations

from cosim.errors import InputError
from cosim.parameters import Configured, Parameter, Setting

MASTERS = {
    "fused": "All equation components are integrated as one, beside any black boxes.",
    "jacobi": "Every part steps apart, on the values from the start of the step.",
    "gauss-seidel": "Every part steps apart, in turn, on the newest values.",
}
INTEGRATORS = ("adams-bashforth", "rk4", "rosenbrock")
MAX_STEPS = 10**12


class Settings(Configured):
    """The keywords of `System.simulate`."""

    master = Setting("fused", "how the parts are stepped together", choices=tuple(MASTERS))
    integrator = Setting("rk4", "how equation components are integrated", choices=INTEGRATORS)
    step = Parameter(1e-3, "s", "the communication step", ge=1e-12)
    substep = Parameter(None, "s", "the integrator's longest step: `step` if fused, else 1 ms", ge=1e-12)
    start = Parameter(0.0, "s", "the start time")
    stop = Parameter(10.0, "s", "the stop time")
    interval = Parameter(None, "s", "the time between rows, to the nearest step; every step if left out", gt=0)
    record = Setting((), "patterns of the channels and ports to record; the system's outputs if left out")
    trim = Setting(False, "solve for an equilibrium before the run")

    def check(self) -> None:
        if self.stop < self.start:
            raise InputError(f"stop = {self.stop:g} s lies before the start at {self.start:g} s.", "stop")
        if (self.stop - self.start) / min(self.step, self.substep or self.step) > MAX_STEPS:
            raise InputError(f"the run would take more than {MAX_STEPS:.0e} steps. Raise step or lower stop.", "step")
        if not all(isinstance(pattern, str) for pattern in self.record):
            raise InputError('record must be a list of patterns such as "fz_*".', "record")
