"""What users wait for, each as a multiple of the time in which the fused saloon steps through its lane change.

Times are processor time. Each row is measured in turn with its yardstick, and the best of several rounds counts.
Arguments pick rows by their names, as in `python benchmarks/calls.py hatchback apart`.
"""

import functools
import itertools
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import systems
from cosim import CosimWarning, Simulation

ROUNDS, RUNS = 7, 256
MANEUVER = "lane-change"
Measure = Callable[[], float]


def seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def stepping(target="saloon", values=None, **settings):
    """Stepping and recording alone."""
    simulation = Simulation(systems.load(target, values, maneuver=MANEUVER), **settings)
    start = simulation.snapshot()

    def measure():
        simulation.restore(start)
        return seconds(lambda: simulation.step(simulation.settings.stop))

    return measure


def again(folder):
    masses = itertools.count(1000)
    return lambda: seconds(lambda: systems.load("saloon", {"chassis.mass": next(masses)}, maneuver=MANEUVER).simulate())


def swept(folder):
    vary = {"chassis.mass": f"900:1300:{RUNS}"}
    return lambda: seconds(lambda: systems.sweep("saloon", vary, maneuver=MANEUVER, workers=1)) / RUNS


def tires_as_fmus(folder):
    car = systems.load("saloon")
    files = {wheel: systems.export(car, folder / f"{wheel}.fmu", component=f"tire.{wheel}") for wheel in car.wheels}
    return stepping(values={f"tire.{wheel}.fmu": str(file) for wheel, file in files.items()})


def python(*arguments):
    """A process of its own. It keeps its bytecode, as an installed package does."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}

    def spent():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    def measure():
        before = spent()
        subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
        return spent() - before

    return measure


def command(folder):
    return python("-m", "systems", "run", "saloon", "--maneuver", MANEUVER, "--out", folder / "run.csv")


class Row(NamedTuple):
    label: str
    limit: float
    aim: float
    prepare: Callable[[Path], Measure]
    yardstick: Callable[[], Measure] = stepping
    rounds: int = ROUNDS


IMPORTS = functools.partial(python, "-c", "import numpy, casadi")
ROWS = {
    "again": Row("load(...).simulate() again, with another mass", 6, 3, again),
    "sweep": Row(f"one run of a sweep of {RUNS} on one worker", 1.2, 0.7, swept, rounds=2),
    "hatchback": Row("stepping the hatchback", 2.5, 1.7, lambda _: stepping("hatchback")),
    "fmus": Row("stepping with four tires as FMUs", 6, 4, tires_as_fmus),
    "apart": Row("stepping with every part apart, under jacobi", 12, 8, lambda _: stepping(master="jacobi")),
    "command": Row("the warm command, over importing numpy and casadi", 3, 2, command, IMPORTS, rounds=4),
}


def best(row, folder):
    """The least times of a row and of its yardstick. The first call of each, which may compile, is left out."""
    measures = row.prepare(folder), row.yardstick()
    rounds = [[measure() for measure in measures] for _ in range(1 + min(row.rounds, ROUNDS))]
    return [min(times) for times in zip(*rounds[1:], strict=True)]


def main():
    names = sys.argv[1:] or list(ROWS)
    print(f"{'':62}{'ms':>8}{'over':>8}{'ratio':>7}{'limit':>7}{'aim':>5}")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", CosimWarning)
        for name in names:
            row = ROWS[name]
            spent, yardstick = best(row, Path(folder))
            ratio = spent / yardstick
            verdict = "at its aim" if ratio <= row.aim else "within its limit" if ratio <= row.limit else "too slow"
            figures = f"{1e3 * spent:8.1f}{1e3 * yardstick:8.1f}{ratio:7.2f}{row.limit:7g}{row.aim:5g}"
            print(f"{name:11}{row.label:51}{figures}  {verdict}", flush=True)


if __name__ == "__main__":
    main()
