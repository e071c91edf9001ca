"""What each master costs and how near it comes, and the cost of one `step` call from Python.

Times are processor time, the best of several rounds, and are shown as ratios.
"""

import time
import warnings

import numpy as np
from speed import STEP, commonroad_rk4

import systems
from cosim import CosimWarning, Simulation

ROUNDS, CALLS = 5, 20_000
CHOICES = [("jacobi", 0), ("jacobi", 1), ("gauss-seidel", 0), ("gauss-seidel", 1), ("adaptive", 1), ("implicit", 1)]


def timed(simulation, work):
    start, times = simulation.snapshot(), []
    for _ in range(ROUNDS):
        simulation.restore(start)
        began = time.process_time()
        work(simulation)
        times.append(time.process_time() - began)
    return min(times)


def whole_run(car, **settings):
    with Simulation(car, **settings) as simulation:
        return timed(simulation, lambda run: run.step(run.settings.stop)), simulation.result()


def compare_masters():
    car = systems.load("saloon", maneuver="lane-change")
    fused_time, fused = whole_run(car)
    print("The saloon's lane change with every component apart, beside fused:")
    print(f"{'master':14}{'order':>6}{'step':>8}{'yaw rate':>12}{'steps':>8}{'cost':>7}  audit")
    for master, order in CHOICES:
        for step in (1e-3, 5e-3, 1e-2):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", CosimWarning)
                spent, result = whole_run(car, master=master, extrapolation=order, step=step)
            error = np.abs(result["yaw_rate"] - fused["yaw_rate"]).max() / np.abs(fused["yaw_rate"]).max()
            figures = f"{1e3 * step:5g} ms{100 * error:10.3f} %{result.steps:8}{spent / fused_time:7.1f}"
            print(f"{master:14}{order:6}{figures}  {'warns' if caught else ''}")


def only_step(simulation):
    for _ in range(CALLS):
        simulation.step()


def closed_loop(simulation):
    for _ in range(CALLS):
        simulation["steer"] = 0.1 - simulation["yaw_rate"]
        simulation.step()


def compare_calls():
    car = systems.load("saloon", {"start.speed": 20}).without_driver()
    peer = STEP / max(commonroad_rk4() for _ in range(ROUNDS))
    print(f"One RK4 step of the CommonRoad multi-body model takes {1e6 * peer:.1f} us. For the saloon:")
    for name, work in (("one step call", only_step), ("read, write and step", closed_loop)):
        with Simulation(car, stop=CALLS * STEP) as simulation:
            call = timed(simulation, work) / CALLS
        print(f"{name:22}{1e6 * call:6.2f} us, which is {call / peer:.3f} of that")


def main():
    compare_masters()
    compare_calls()


if __name__ == "__main__":
    main()
