"""A transport delay."""

from __future__ import annotations

import math

from components.signal._base import Block
from cosim import InputError, Parameter, Sampled, clip, vector, where

SAMPLES, MAX_SAMPLES = 50, 1000
NEVER = -1e15  # s; the time of a sample that has not been taken.


class Delay(Block):
    """The input as it was `delay` ago, interpolated between samples. A delay below one step acts as one step.

    Until the first sample comes through, the output is the start value of `history` or, after trim, the input.
    """

    delay = Parameter(0.1, "s", gt=0)

    def setup(self) -> None:
        self.declare("sample_time", Parameter(self.delay / SAMPLES, "s", f"delay / {SAMPLES} if left out", gt=0))
        samples = self.delay / self["sample_time"]
        if not 1 <= samples <= MAX_SAMPLES:
            raise InputError(f"sample_time must fit into the delay from 1 to {MAX_SAMPLES} times.", "sample_time")
        size = math.ceil(samples - 1e-9) + 3
        self.declare("history", Sampled(self.unit, "the samples, the newest first", shape=size))
        self.declare("times", Sampled("s", "when they were taken", shape=size, start=NEVER))
        self.declare_ports()

    def equations(self) -> None:
        history, times, then = self["history"], self["times"], self.time - self.delay
        output = history[-1]
        for index in range(history.shape[0] - 1):
            newer, older = times[index], times[index + 1]
            share = where(older > NEVER, clip((then - older) / (newer - older), 0, 1), then >= newer)
            output += share * (history[index] - history[index + 1])
        self["output"] = output
        self.next.history, self.next.times = vector(self["input"], history[:-1]), vector(self.time, times[:-1])
        self.initial.history = self["input"]
