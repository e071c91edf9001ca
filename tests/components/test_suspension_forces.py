"""Force elements, jacking, anti-pitch and the live axle's torque reaction."""

import numpy as np
import pytest

import systems
from components.suspension._forces import ForceElements
from cosim import InputError, Output, Parameter, System, cos, sin, vector


class Stroked(ForceElements):
    """The elements of one side on a test rig."""

    amplitude = Parameter(0.05, "m")
    frequency = Parameter(1.0, "rad/s")
    height = Output("m")
    force = Output("N")

    def equations(self):
        phase = self.frequency * self.time
        self.height = self.amplitude * sin(phase)
        speed = self.amplitude * self.frequency * cos(phase)
        self.force = -self.wheel_forces(vector(self.height, 0), vector(speed, 0))[0]


def stroke(**values):
    rig = Stroked(**{"spring_rate": 0, "preload": 0, "damping": 0, "frequency": np.pi, **values})
    result = System().add("rig", rig).simulate(stop=2, step=1e-3)
    return result["rig.height"], result["rig.force"]


def test_tabulated_springs_and_dampers_follow_their_curves_and_go_on_past_them():
    height, force = stroke(
        spring_curve=[[-0.02, 1000], [0, 2000], [0.02, 4000]], damper_curve=[[-1, -3000], [0, 0], [1, 1000]]
    )
    speed = 0.05 * np.pi
    assert height[[0, 500, 1000, 1500]] == pytest.approx([0, 0.05, 0, -0.05])
    assert force[[0, 500, 1000, 1500]] == pytest.approx([2000 + 1000 * speed, 7000, 2000 - 3000 * speed, -500])


def test_coulomb_friction_takes_four_times_its_force_times_the_amplitude():
    height, force = stroke(friction=100, friction_speed=1e-3)
    assert np.trapezoid(force, height) == pytest.approx(4 * 100 * 0.05, rel=1e-3)


def test_cubic_stops_lose_their_share_of_the_energy_that_they_took():
    height, force = stroke(amplitude=0.09, stop_rate=1e5, stop_loss=0.4, friction_speed=1e-3)
    stored = 1e5 * 0.02**2 / 2 + (8000 - 1e5 * 0.02) * 0.02 / 4
    assert [force.max(), force.min()] == pytest.approx([8000, -8000])
    assert np.trapezoid(force[:501], height[:501]) == pytest.approx(stored, rel=1e-3)
    assert np.trapezoid(force, height) == pytest.approx(2 * 0.4 * stored, rel=2e-3)


@pytest.mark.parametrize("values", [{"spring_curve": [[0, 1]]}, {"stop_rate": 1e7}, {"travel": [-0.01, 0.1]}])
def test_impossible_elements_are_refused_by_name(values):
    with pytest.raises(InputError, match=next(iter(values))):
        Stroked(**values)


FLAT = {"model": "tabular", "camber_curve": [[0, 0]], "half_track_curve": [[0, 0]], "camber": 0}
FLAT |= {"anti_roll_rate": 0, "left_force": 0, "right_force": 0, "spring_rate": 2e5, "damping": 5e3}


def end_of(inputs, **values):
    car = systems.load("saloon", {"suspension": {**FLAT, **values}, "start.speed": 20, "environment.air_density": 0})
    controls = {"steer": 0, "brake": 0, **inputs}
    result = car.simulate(inputs={"time": [0, 0.5, 3], "gear": [0] * 3, **{k: [0, v, v] for k, v in controls.items()}})
    return {name: column[-1] for name, column in result.items()}


def test_an_actuator_lifts_the_body_by_its_force_over_the_spring_rate():
    passive, active = end_of({}), end_of({}, left_force=500, right_force=500)
    assert active["travel_fl"] - passive["travel_fl"] == pytest.approx(-500 / 2e5, rel=1e-3)


def test_anti_pitch_carries_its_share_of_the_braking_torque():
    plain, guided = end_of({"brake": 0.2}), end_of({"brake": 0.2}, anti_pitch_curve=[[0, 0.8]])
    support = 2e5 * (plain["travel_fl"] - guided["travel_fl"])
    assert support == pytest.approx(-0.8 * guided["brake_torque_fl"], rel=0.02)


def test_a_track_that_widens_in_bump_jacks_the_outer_wheel():
    end = end_of({"steer": 0.5}, half_track_curve=[[0, 0], [0.1, 0.02]])
    up, inward = end["fz_rr"] - 35 * 9.81, end["fy_rr"] - 35 * end["ay"]
    up, inward = up - end["roll"] * inward, inward + end["roll"] * up
    assert inward > 800
    assert up - (1913 + 2e5 * end["travel_rr"]) == pytest.approx(0.2 * inward, rel=0.02)


def test_the_propeller_shaft_lifts_the_right_wheel_of_a_live_axle():
    """The two axles are alike, and roll about the center of mass. Each spring is in series with ten times its rate."""
    values = {"suspension.model": "beam-axle", "suspension.anti_roll_rate": 0, "suspension.spring_rate": 2e4}
    values |= {"driveline.driven": ["rear"], "suspension.final_ratio": 2.95, "road.grade": 0.15, "start.speed": 10}
    values |= {"suspension.roll_center": 0.33, "suspension.rear.preload": 2200, "suspension.front.preload": 2700}
    start = systems.load("saloon", values).simulate(stop=0)
    propeller = (start["fx_rl"] + start["fx_rr"] + 0.014 * (start["fz_rl"] + start["fz_rr"])) * 0.287 / 2.95
    assert (start["fz_rl"] - start["fz_rr"]) * 1.49 / 2 == pytest.approx(propeller / 2.2, rel=0.03)
    assert (start["fz_fl"] - start["fz_fr"]) * 1.49 / 2 == pytest.approx(-propeller / 2.2, rel=0.03)
