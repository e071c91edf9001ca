"""A PID controller."""

from __future__ import annotations

from components.signal._base import Block, require_ordered
from cosim import Input, Output, Parameter, Setting, State, maximum, minimum


class PID(Block):
    """A controller in parallel form on `setpoint - measured`, with a filtered derivative.

    While the output is at a limit, the integral is drawn back by the excess, so that it does not wind up.
    """

    output_unit = Setting("", "if empty, it matches any unit")
    proportional_gain = Parameter(1.0, "1", "output units for each unit of the error")
    integral_gain = Parameter(0.0, "1/s")
    derivative_gain = Parameter(0.0, "s")
    filter_time = Parameter(0.01, "s", "the lag of the derivative", gt=0)
    tracking_time = Parameter(0.1, "s", "how fast the integral is drawn back at a limit", gt=0)

    def setup(self) -> None:
        for name in ("low", "high"):
            self.declare(name, Parameter(None, self.output_unit or "1", "a limit of the output"))
        for name in ("setpoint", "measured"):
            self.declare(name, Input(self.unit, default=0))
        self.declare("output", Output(self.output_unit))
        self.declare("integral", State(self.output_unit, "the integral's share of the output"))
        self.declare("filtered", State(self.unit, "the error behind the derivative's lag"))

    def check(self) -> None:
        require_ordered(self["low"], self["high"])

    def equations(self) -> None:
        error = self["setpoint"] - self["measured"]
        slope = self.rate.filtered = (error - self["filtered"]) / self.filter_time
        output = wanted = self.proportional_gain * error + self["integral"] + self.derivative_gain * slope
        if self["low"] is not None:
            output = maximum(output, self["low"])
        if self["high"] is not None:
            output = minimum(output, self["high"])
        self["output"] = output
        # With no integral gain, nothing would take back what a limit put into the integral.
        integrates = self.integral_gain != 0
        self.rate.integral = self.integral_gain * error + integrates * (output - wanted) / self.tracking_time
        self.trim.drift(integral=self.rate.integral)
        self.trim.prefer((1 - integrates) * self["integral"])
