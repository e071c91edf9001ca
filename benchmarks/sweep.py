"""A sweep of the saloon's lane change beside the same runs made one by one, and two workers beside one.

"Stepping" counts the time spent stepping and recording. "In all" also counts loading, trim and metrics.
"""

import time

import numpy as np

import systems
from cosim.running.lanes import LANES

ROUNDS, SINGLES, RUNS, MANY_RUNS = 3, 8, 256, 4096


def singles(count):
    began, simulated, stepping = time.perf_counter(), 0.0, 0.0
    for mass in np.linspace(900, 1300, count):
        result = systems.load("saloon", {"chassis.mass": mass}, maneuver="lane-change").simulate()
        simulated, stepping = simulated + result.time[-1], stepping + result.wall_time
    return simulated / stepping, simulated / (time.perf_counter() - began)


def swept(count, workers=1):
    began = time.perf_counter()
    table = systems.sweep("saloon", {"chassis.mass": f"900:1300:{count}"}, maneuver="lane-change", workers=workers)
    return table.simulated_time / table.wall_time, table.simulated_time / (time.perf_counter() - began)


def main():
    singles(1), swept(32)
    single, sweep = np.max([(singles(SINGLES), swept(RUNS)) for _ in range(ROUNDS)], axis=0)
    print(f"{LANES} lanes. Simulated seconds for each second:")
    for name, alone, together in zip(("stepping", "in all"), single, sweep, strict=True):
        print(f"{name:10} single runs {alone:7.0f}, sweep {together:7.0f}: {together / alone:5.1f} times")
    one, two = (swept(MANY_RUNS, workers)[1] for workers in (1, 2))
    print(f"{MANY_RUNS} runs, in all: one worker {one:.0f}, two workers {two:.0f}: {two / one:.2f} times")


if __name__ == "__main__":
    main()
