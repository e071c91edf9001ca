"""Every model of every slot runs in the saloon."""

import numpy as np
import pytest

import components
import systems
from systems.vehicles.slots import SLOTS

SWAPS = [(slot, model) for slot in SLOTS for model in components.models(slot)]
SPEED = 14.0


def saloon(values):
    """It is to go 1.5 m to the side over 36 m, and back."""
    return systems.load("saloon", {"maneuver.speed": SPEED, "maneuver.offset": 1.5, **values}, maneuver="lane-change")


@pytest.mark.parametrize(("slot", "model"), SWAPS)
def test_the_saloon_starts_in_equilibrium_and_changes_lane(slot, model):
    """A start that is no equilibrium also warns, and so fails. A rough road shakes the car from the first row."""
    vehicle, inputs = saloon({f"{slot}.model": model}), None
    if (slot, model) == ("driver", "external"):
        driven = saloon({}).simulate()
        inputs = {name: driven[name] for name in ("time", "steer", "throttle", "brake")}
    result = vehicle.simulate(inputs=inputs)

    assert result["vx"][0] == pytest.approx(SPEED, abs=1e-4)
    if not vehicle.parts["road"].rough:
        assert [result[name][0] for name in ("ax", "ay", "az")] == pytest.approx([0, 0, 0], abs=1e-3)
        assert np.ptp(result["z"][result.time < 0.5]) < 1e-4
        assert np.ptp(result["vx"][result.time < 0.5]) < 1e-3
    place = result["x"] + 1j * result["y"]
    place = (place - place[0]) * np.exp(-1j * vehicle.parts["start"].yaw)
    assert np.interp([88, 150], place.real, place.imag) == pytest.approx([1.6, 0.18], abs=0.25)
    assert np.abs(result["vx"] - SPEED).max() < 0.5
    assert np.abs(result["sideslip"]).max() < 0.05
