"""The speed of the Cosserat car and of barrier impacts, and what a barrier costs while it is far away.

Each figure is simulated seconds for each second of processor time, the best of several rounds that take the runs
in turn. It covers stepping and recording.
"""

import time
from contextlib import ExitStack

import systems
from cosim import Simulation

ROUNDS = 60
RAIL = {"bottom": 0.35, "top": 0.75, "load_curve": [[0, 0], [0.3, 80e3], [2, 150e3]]}


def far(**barrier):
    part = {"model": "barrier", "parameters": {"position": [1e5, 0], **barrier}}
    return systems.load("saloon", {"components.barrier": part, "simulation.stop": 5})


def impact(**maneuver):
    return systems.load("saloon", {"maneuver": maneuver}, maneuver="barrier-impact")


def speed(simulation, start):
    simulation.restore(start)
    began = time.process_time()
    simulation.step(simulation.settings.stop)
    return simulation.time / (time.process_time() - began)


def main():
    runs = {
        "cosserat-car, step steer": systems.load("cosserat-car", {"maneuver.steer": "1 deg"}, maneuver="step-steer"),
        "rigid barrier at 100 km/h and 25 degrees": impact(),
        "the same, only while in contact": impact(lead_time=0.01, run_out_time=0.19),
        "guardrail at 100 km/h and 25 degrees": impact(barrier=RAIL),
        "the guardrail, only while in contact": impact(barrier=RAIL, lead_time=0.01, run_out_time=0.19),
        "saloon": systems.load("saloon", {"simulation.stop": 5}),
        "saloon, rigid barrier far away": far(),
        "saloon, guardrail far away": far(**RAIL),
    }
    best = dict.fromkeys(runs, 0.0)
    with ExitStack() as stack:
        simulations = {name: stack.enter_context(Simulation(system)) for name, system in runs.items()}
        starts = {name: simulation.snapshot() for name, simulation in simulations.items()}
        for _ in range(ROUNDS):
            for name, simulation in simulations.items():
                best[name] = max(best[name], speed(simulation, starts[name]))
    for name, figure in best.items():
        cost = f"  costs {best['saloon'] / figure - 1:.1%}" if "far away" in name else ""
        print(f"{name:45}{figure:7.0f} x real time{cost}")


if __name__ == "__main__":
    main()
