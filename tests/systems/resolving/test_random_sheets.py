"""Any sheet from a kart to a bus gives a sound vehicle that has its figures, or is refused with the reason.

`COSIM_SHEETS=300` draws that many.
"""

import json
import math
import os

import numpy as np
import pytest

import systems
from cosim import InputError

G = 9.81
PER_G = math.degrees(9.80665)
SEEDS = [
    pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 3))
    for seed in range(int(os.environ.get("COSIM_SHEETS", 12)))
]


def draw(seed):
    """Lengths spread about those of vehicles of this mass. Each optional key is there half of the time."""
    random = np.random.default_rng(seed)
    mass = math.exp(random.uniform(math.log(150), math.log(18e3)))

    def about(kart, car, bus, spread):
        return float(np.interp(math.log(mass), np.log([150, 1400, 18e3]), [kart, car, bus])) * spread ** random.uniform(
            -1, 1
        )

    track, wheelbase = about(1.1, 1.55, 2.05, 1.1), about(1.25, 2.7, 5.8, 1.2)
    frequency = about(2.6, 1.45, 1.4, 1.35)
    optional = {
        "track": [track, track * random.uniform(0.95, 1.03)],
        "front_share": random.uniform(0.35, 0.65),
        "cg_height": about(0.27, 0.55, 1.2, 1.2),
        "tire_radius": about(0.16, 0.32, 0.5, 1.15),
        "power": about(15e3, 110e3, 230e3, 2),
        "drive": str(random.choice(["front", "rear", "all"])),
        "yaw_inertia": mass * wheelbase**2 * random.uniform(0.18, 0.32),
        "steering_ratio": about(4, 15, 20, 1.4),
        "ride_frequency": [frequency, frequency * random.uniform(0.95, 1.2)],
        "roll_gradient": about(1.0, 4.5, 5, 1.6) / PER_G,
        "understeer_gradient": random.uniform(-0.3, 5) / PER_G,
        "grip": about(1.3, 1.0, 0.8, 1.25),
        "top_speed": about(28, 50, 28, 1.2),
        "drag_area": about(0.5, 0.7, 4.5, 1.3),
        "downforce_area": random.uniform(-0.2, 2.0),
    }
    return {"mass": mass, "wheelbase": wheelbase, **{k: v for k, v in optional.items() if random.random() < 0.5}}


def ride_frequencies(vehicle):
    """From the slope of each axle's deflection under a little more gravity, which needs no formula of ours."""
    heights = []
    for gravity in (G, 1.02 * G):
        twin = vehicle.copy()
        for name, part in vehicle.parts.items():
            if "gravity" in part.members:
                twin.replace(name, part.replace(gravity=gravity))
        run = twin.simulate(stop=0)
        mounts = vehicle.parts["chassis"].mounts
        heights.append([run["z"][0] - run["pitch"][0] * mounts[axle][0] for axle in ("front", "rear")])
    return np.sqrt(0.02 * G / np.subtract(*heights)) / math.tau


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sheet_is_met_or_refused_with_the_reason(seed, tmp_path):
    sheet, file = draw(seed), tmp_path / "car.toml"
    file.write_text("format = 1\n[vehicle]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in sheet.items()))
    try:
        parked = systems.load(file, {"maneuver.speed": 0}, maneuver="step-steer")
    except InputError as error:
        assert error.key in ("roll_gradient", "top_speed"), error
        pytest.skip(f"refused: {error}")

    start = parked.simulate(stop=0)
    loads = np.array([start[f"fz_{wheel}"][0] for wheel in parked.wheels])
    share = sheet.get("front_share", loads[:2].sum() / loads.sum())
    assert loads == pytest.approx(sheet["mass"] * G / 2 * np.repeat([share, 1 - share], 2), rel=0.005)
    assert max(abs(start[f"travel_{wheel}"][0]) for wheel in parked.wheels) < 0.003
    if "ride_frequency" in sheet:
        assert ride_frequencies(parked) == pytest.approx(sheet["ride_frequency"], rel=0.05)

    gentle = systems.load(file, {"maneuver.speed": "50 km/h"}, maneuver="lane-change").simulate()
    assert not gentle.events
    assert abs(gentle["y"][-1]) < 0.5 and abs(gentle["yaw_rate"][-1]) < 0.02

    if sheet.keys() & {"steering_ratio", "roll_gradient", "understeer_gradient"}:
        circle = systems.load(file, maneuver="constant-radius").simulate().metrics
        for key, tolerance in {"steering_ratio": {"rel": 0.03}, "roll_gradient": {"rel": 0.1}}.items():
            assert circle[key] == pytest.approx(sheet.get(key, circle[key]), **tolerance)
        wanted = sheet.get("understeer_gradient", circle["understeer_gradient"])
        assert circle["understeer_gradient"] == pytest.approx(wanted, abs=0.3 / PER_G)
