"""One run of the saloon beside the multi-body model of commonroad-vehicle-models, both at 1 ms.

Each figure is simulated seconds for each second, the best of several rounds that take the models in turn.
Further peers are commands, given as NAME=COMMAND, that print that figure as the last word of their output.
"""

import math
import shlex
import subprocess
import sys
import time
from unittest import mock

import numpy as np
from scipy.integrate import odeint
from vehiclemodels.init_mb import init_mb
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb

import systems
from cosim import Component

ROUNDS, REPEATS = 7, 10
STEP = 1e-3
BMW = parameters_vehicle2()


def commonroad_start():
    return np.array(init_mb([0, 0, 0, 80 / 3.6, 0, 0, 0], BMW), dtype=float)


def commonroad_rates(state, t):
    return np.array(vehicle_dynamics_mb(state.tolist(), [0.08 * math.cos(math.pi * t), 0], BMW))


def commonroad_rk4(duration=0.5):
    x, began = commonroad_start(), time.process_time()
    for t in np.arange(0, duration, STEP).tolist():
        k1 = commonroad_rates(x, t)
        k2 = commonroad_rates(x + STEP / 2 * k1, t + STEP / 2)
        k3 = commonroad_rates(x + STEP / 2 * k2, t + STEP / 2)
        x = x + STEP / 6 * (k1 + 2 * k2 + 2 * k3 + commonroad_rates(x + STEP * k3, t + STEP))
    return duration / (time.process_time() - began)


def commonroad_best(duration=8.0):
    """LSODA at the loosest power of ten of tolerance that keeps the yaw rate within 0.5 %."""
    times = np.arange(0, duration, 0.01)

    def solve(tolerance):
        began = time.process_time()
        states = odeint(commonroad_rates, commonroad_start(), times, rtol=tolerance, atol=tolerance)
        return states[:, 5], duration / (time.process_time() - began)

    exact, _ = solve(1e-8)
    trials = (solve(10.0**-power) for power in range(2, 8))
    return next(speed for yaw_rate, speed in trials if abs(yaw_rate - exact).max() < 0.005 * abs(exact).max())


def saloon(car, interval):
    """The lane change with its driver, with all the channels recorded at an interval.

    It takes so little time that one run would mostly show what the model before it left in the processor's caches.
    """
    results = [car.simulate(interval=interval) for _ in range(REPEATS)]
    return max(result.time[-1] / result.wall_time for result in results)


def unwatched(car):
    """The same, compiled with no component's range."""
    with mock.patch.object(Component, "valid_while", lambda *_, **__: None):
        return saloon(car, 0.01)


def command(line):
    return float(subprocess.run(shlex.split(line), capture_output=True, text=True, check=True).stdout.split()[-1])


def main():
    car = systems.load("saloon", maneuver="lane-change")
    ours, converged = car.simulate(), car.simulate(integrator="rk4", step=1e-4)
    error = abs(ours["yaw_rate"] - converged["yaw_rate"]).max() / abs(converged["yaw_rate"]).max()
    print(f"At 1 ms the saloon's yaw rate is within {100 * error:.4f} % of the converged one's peak.")

    models = {
        "saloon": lambda: saloon(car, 0.01),
        "saloon, not watched": lambda: unwatched(car),
        "saloon, recording only its end": lambda: saloon(car, 10),
        "CommonRoad multi-body, RK4": commonroad_rk4,
        "CommonRoad multi-body, LSODA": commonroad_best,
    }
    for name, _, line in (peer.partition("=") for peer in sys.argv[1:]):
        models[name] = lambda line=line: command(line)
    rounds = [[measure() for measure in models.values()] for _ in range(ROUNDS)]
    best = np.max(rounds, axis=0)
    for name, speed in zip(models, best, strict=True):
        print(f"{name:32}{speed:9.1f} x real time; the saloon is {best[0] / speed:7.2f} x as fast")


if __name__ == "__main__":
    main()
