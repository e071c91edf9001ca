"""Every model of every slot goes into every catalogue vehicle that it can serve, and leaves it the same vehicle.

A seeded sample is run. `COSIM_SWAPS=all` runs the whole matrix.
"""

import functools
import os
import random

import numpy as np
import pytest

import components
import systems
from cosim import InputError
from systems.loading import describe
from systems.reading.targets import catalogue
from systems.vehicles.geometry import wheels_of
from systems.vehicles.slots import SLOTS

VEHICLES = [name for name in catalogue() if describe(name).vehicle]
# A road is no part of the vehicle, and `external` is the lack of a driver.
MODELS = [(slot, m) for slot in SLOTS for m in components.models(slot) if slot != "road" and m != "external"]
MATRIX = [(name, slot, model) for name in VEHICLES for slot, model in MODELS]
ALWAYS = [
    ("semi-truck", "chassis", "planar"),
    ("semi-truck", "tire", "pacejka-89"),
    ("lunar-rover", "suspension", "macpherson"),
]
SAMPLE = MATRIX if os.environ.get("COSIM_SWAPS") == "all" else random.Random(0).sample(MATRIX, 14)


def behavior(name, values):
    """The half tracks, the static loads, and the answers to a little steer and then to a light pedal."""
    speed, steer = (3.0, 0.5) if name == "lunar-rover" else (15.0, 0.2)
    parked = systems.load(name, values | {"maneuver.speed": 0}, maneuver="step-steer")
    rest = parked.simulate(stop=0)
    steer *= parked.parts["driver"].steering_ratio / 17
    turning = systems.load(name, values | {"maneuver.speed": speed, "maneuver.steer": steer}, maneuver="step-steer")
    pedal = {"maneuver.speed": speed, "maneuver.pedal": 0.1, "maneuver.hold_time": 1.5}
    braking = systems.load(name, values | pedal, maneuver="braking").simulate()
    return {
        "track": [wheel.y for wheel in wheels_of(parked)],
        "loads": [rest[f"fz_{wheel}"][0] for wheel in parked.wheels],
        "yaw_gain": turning.simulate().metrics["yaw_gain"],
        "deceleration": -np.mean(braking["ax"][braking.time > 1.5]),
    }


@functools.cache
def as_delivered(name):
    return behavior(name, {})


@pytest.mark.filterwarnings("ignore:.*has no downforce")
@pytest.mark.parametrize(
    ("name", "slot", "model"), [*ALWAYS, *(pytest.param(*case, marks=pytest.mark.slow) for case in SAMPLE)]
)
def test_a_swap_keeps_the_track_the_loads_the_yaw_gain_and_the_brakes(name, slot, model):
    values = {f"{slot}.model": model}
    try:
        systems.load(name, values)
    except InputError as error:
        assert f'the model "{model}" cannot serve {name}' in str(error)
        assert name in ("single-track", "motorcycle", "cosserat-car") or model == "cosserat", error
        pytest.skip(f"refused: {error}")
    before, after = as_delivered(name), behavior(name, values)
    assert after["track"] == pytest.approx(before["track"], abs=1e-3)
    assert after["loads"] == pytest.approx(before["loads"], rel=0.01)
    assert after["yaw_gain"] == pytest.approx(before["yaw_gain"], rel=0.2)
    if (name, slot) != ("cosserat-car", "aero"):  # It has no brakes, and until now no drag.
        assert after["deceleration"] == pytest.approx(before["deceleration"], rel=0.2, abs=0.01)
