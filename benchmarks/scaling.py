"""How memory grows with the length of a run and the size of a sweep, and time with the size of a system."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from cosim import Component, Input, Parameter, Setting, State, System, sin

ROUNDS, SECONDS, RUNS, PARTS = 2, 300, 320, 100


def peak_memory(*arguments):
    """The largest resident size of a `cosim` command, in MB."""
    with tempfile.TemporaryDirectory() as folder:
        child = subprocess.Popen(
            [sys.executable, "-m", "systems", *arguments, "--out", f"{folder}/out.csv", "--json"],
            stdout=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return usage.ru_maxrss / 1e3


class Pendulum(Component):
    """One of a ring of coupled pendulums."""

    salt = Setting(0.0, "a number in the code, so that the cache does not know it")
    stiffness = Parameter(10.0, "1/s^2")
    neighbor = Input("rad")
    angle = State("rad", start=0.5, output=True)
    speed = State("rad/s")

    def equations(self):
        self.rate.angle = self.speed
        self.rate.speed = self.stiffness * (self.neighbor - self.angle) - sin(self.angle) - self.salt * self.speed


def ring(size, master):
    """The seconds to build and compile a ring with an empty cache, and the seconds to step it."""
    began, salt = time.perf_counter(), float(np.random.default_rng().uniform(0.1, 0.2))
    system = System(master=master, interval=0.1)
    for index in range(size):
        system.add(f"p{index}", Pendulum(salt=salt, stiffness=10 + index % 7))
    for index in range(size):
        system.connect(f"p{index}.angle", f"p{(index + 1) % size}.neighbor")
    stepping = system.simulate(stop=10).wall_time
    return time.perf_counter() - began - stepping, stepping


def main():
    for name, arguments, sizes in (
        ("run of {} s", ["run", "saloon", "--stop", "{}"], (SECONDS, 10 * SECONDS)),
        (
            "sweep of {} runs",
            ["sweep", "saloon", "--workers", "1", "--vary", "chassis.mass=900:1300:{}"],
            (RUNS, 10 * RUNS),
        ),
    ):
        # The first of these compiles, and the compiler's memory would count.
        _, small, large = (peak_memory(*(word.format(size) for word in arguments)) for size in (sizes[0], *sizes))
        print(f"{name.format(sizes[0])}: {small:.0f} MB; ten times that: {large:.0f} MB; {large / small:.2f} times")
    for master in ("fused", "jacobi"):
        small, large = (np.min([ring(size, master) for _ in range(ROUNDS)], axis=0) for size in (PARTS, 10 * PARTS))
        for what, few, many in zip(("build", "step"), small, large, strict=True):
            print(f"{master}, {what}: {PARTS} parts {few:.3f} s; ten times that {many:.3f} s; {many / few:.1f} times")


if __name__ == "__main__":
    main()
