"""The adaptive master and the audit on the quarter-car benchmark."""

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.linalg import expm

from cosim import CosimWarning
from systems import load

CHASSIS, WHEEL, SPRING, DAMPER, TIRE, ROAD = 400, 40, 15e3, 1e3, 150e3, 0.1
IN_CHASSIS, IN_WHEEL = [["chassis", "suspension"], ["wheel", "tire"]], [["suspension", "wheel", "tire"]]


@pytest.fixture(scope="module")
def car():
    return load("quarter-car")


def exact(time):
    """The chassis's height and velocity, the wheel's velocity, and the force on the chassis."""
    force = np.array([-SPRING, -DAMPER, SPRING, DAMPER])
    rates = np.array([[0, 1, 0, 0], force / CHASSIS, [0, 0, 0, 1], (-force - [0, 0, TIRE, 0]) / WHEEL])
    values, vectors = np.linalg.eig(rates)
    state = ((vectors * np.linalg.solve(vectors, [-ROAD, 0, -ROAD, 0])) @ np.exp(np.outer(values, time))).real
    return state[0] + ROAD, state[1], state[3], force @ state


def mean_errors(result, groups):
    """Of the bond's power and of the chassis's height, over time."""
    height, velocity, wheel_velocity, force = exact(result.time)
    mass, flow = ("wheel", wheel_velocity) if groups is IN_CHASSIS else ("chassis", velocity)
    power = result["suspension.upper.force"] * result[f"{mass}.velocity"]
    return np.trapezoid(np.abs([power - force * flow, result["chassis.position"] - height]), result.time) / 4


def test_fused_is_the_exact_solution_and_has_no_bond(car):
    result = car.simulate()
    np.testing.assert_allclose(result["chassis.position"], exact(result.time)[0], atol=1e-8)
    assert not result.audit


@pytest.mark.parametrize(("groups", "power", "position"), [(IN_CHASSIS, 1 / 5, 1.5), (IN_WHEEL, 1 / 2, 1.1)])
def test_adaptive_cuts_the_error_in_the_power_at_the_same_number_of_steps(car, groups, power, position):
    adaptive = car.simulate(master="adaptive", step=0.01, groups=groups)
    fixed = car.simulate(master="jacobi", step=4 / adaptive.steps, groups=groups)
    assert fixed.steps == adaptive.steps == len(adaptive.time) - 1
    ratios = mean_errors(adaptive, groups) / mean_errors(fixed, groups)
    assert ratios[0] < power
    assert ratios[1] < position


def energy_error(result, groups):
    """What the car holds at the end and its damper took, less what it held at the start.

    The damper's work is found by solving each step again, from its first row and with the held velocity.
    """
    v, w, spring, tire = (
        result[name] for name in ("chassis.velocity", "wheel.velocity", "suspension.extension", "tire.extension")
    )
    stored = (CHASSIS * v**2 + WHEEL * w**2 + SPRING * spring**2 + TIRE * tire**2) / 2
    tension = np.array([DAMPER, -DAMPER, SPRING, 0])
    rates = np.array([-tension / CHASSIS, (tension - [0, 0, 0, TIRE]) / WHEEL, [1, -1, 0, 0], [0, 1, 0, 0]])
    rates[1 if groups is IN_CHASSIS else 0] = 0
    lengths, starts = np.diff(result.time), np.column_stack([v, w, spring, tire])[:-1, :, None]
    quarter, speeds = expm(rates * lengths[:, None, None] / 4), []
    for _ in range(5):
        speeds.append((starts[:, 0] - starts[:, 1]).ravel())
        starts = quarter @ starts
    return stored[-1] - stored[0] + DAMPER * simpson(np.square(speeds), dx=0.25, axis=0) @ lengths


@pytest.mark.parametrize("groups", [IN_CHASSIS, IN_WHEEL])
@pytest.mark.parametrize(
    ("master", "step", "agreement"), [("jacobi", 1e-3, 2e-4), ("jacobi", 2e-3, 2e-4), ("adaptive", 1e-2, 0.03)]
)
def test_the_audit_agrees_with_the_energy_balance(car, groups, master, step, agreement):
    result = car.simulate(groups=groups, master=master, step=step)
    (bond,) = result.audit.values()
    assert bond["created"] == pytest.approx(energy_error(result, groups), rel=agreement)
    _, velocity, wheel_velocity, force = exact(result.time)
    passed = np.trapezoid(np.abs(force * (wheel_velocity if groups is IN_CHASSIS else velocity)), result.time)
    assert bond["passed"] == pytest.approx(passed, rel=0.1)
    assert bond["share"] == bond["created"] / bond["passed"]


def test_the_audit_warns_of_a_step_that_is_too_coarse_until_a_better_master_takes_it(car):
    with pytest.warns(CosimWarning, match=r"the coupling at wheel\.upper created \d+ J, which is \d\d %"):
        car.simulate(master="jacobi", step=0.01)
    for master in ("implicit", "adaptive"):
        assert car.simulate(master=master, step=0.01).audit["wheel.upper"]["share"] < 0.05
