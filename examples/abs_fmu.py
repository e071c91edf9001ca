"""Brake the saloon on a wet road, with and without an anti-lock FMU from another exporter. It needs pythonfmu3."""

import tempfile
from pathlib import Path

from pythonfmu3 import FmuBuilder

import systems

WHEELS = ("fl", "fr", "rl", "rr")


def with_abs(fmu):
    """The keys of a system file that put one instance between the driver and each brake."""
    keys = {"connections": []}
    for wheel in WHEELS:
        keys[f"components.abs_{wheel}.fmu"] = fmu
        keys[f"components.abs_{wheel}.feedthrough"] = []  # It says nothing of this, which would mean "on all".
        keys["connections"] += [
            ["maneuver.controls.brake", f"abs_{wheel}.demand"],
            ["chassis.motion.vx", f"abs_{wheel}.speed"],
            [f"tire.{wheel}.wheel_speed", f"abs_{wheel}.wheel_speed"],
            [f"abs_{wheel}.pedal", f"brake.{wheel}.pedal"],
        ]
    return keys


def brake(keys):
    wet = {"road.friction": 0.6, "maneuver.speed": "80 km/h", "maneuver.hold_time": 6}
    return systems.load("saloon", wet | keys, maneuver="braking").simulate()


def compare():
    with tempfile.TemporaryDirectory() as folder:
        fmu = FmuBuilder.build_FMU(Path(__file__).with_name("abs_controller.py"), dest=folder)
        return {"without ABS": brake({}), "with ABS": brake(with_abs(fmu))}


if __name__ == "__main__":
    for name, result in compare().items():
        slip = result["slip_ratio_fl"][result["vx"] > 3].min()
        print(f"{name:12} stops in {result.metrics['stopping_distance']:.1f} m; the slip reaches {slip:.2f}")
