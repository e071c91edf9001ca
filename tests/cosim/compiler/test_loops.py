"""Algebraic loops, inside a fused group and between units."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import components
from cosim import (
    BlackBox,
    Component,
    Input,
    InputError,
    Output,
    Parameter,
    Sampled,
    Simulation,
    SimulationError,
    State,
    System,
    cos,
)


class Plant(Component):
    """A state driven by `z`, in the loop `z = cos(z) + state`."""

    z = Input()
    total = Output()
    state = State(start=0.5, output=True)
    held = Sampled(output=True)
    sample_time = Parameter(0.25, "s")

    def equations(self):
        self.total = self.z - self.state
        self.rate.state = 1 - self.z
        self.next.held = self.z


class Cosine(Component):
    total = Input()
    state = Input()
    z = Output()

    def equations(self):
        self.z = cos(self.total + self.state) + self.state


class CosineBox(BlackBox):
    total = Input()
    state = Input()
    z = Output()

    def evaluate(self, time):
        self.z = np.cos(self.total + self.state) + self.state


def cosine_loop(other):
    system = System(stop=1).add("plant", Plant()).add("other", other)
    for name in ("total", "state", "z"):
        system.connect(f"plant.{name}", f"other.{name}")
    return system


def root(state):
    return brentq(lambda z: np.cos(z) + state - z, -5, 5, xtol=1e-15)


@pytest.mark.parametrize(
    ("other", "settings", "tolerance"),
    [
        (Cosine(), {}, 1e-11),
        (Cosine(), {"integrator": "rosenbrock"}, 1e-7),
        (Cosine(), {"master": "jacobi", "extrapolation": 2}, 1e-9),
        (Cosine(), {"master": "gauss-seidel"}, 1e-3),
        (Cosine(), {"master": "implicit"}, 1e-6),
        (CosineBox(), {"extrapolation": 2}, 1e-9),
    ],
)
def test_a_nonlinear_loop_holds_at_every_row_and_drives_the_states(other, settings, tolerance):
    result = cosine_loop(other).simulate(**settings)
    z, state = result["other.z"], result["plant.state"]
    np.testing.assert_allclose(z, np.cos(z) + state, atol=1e-12)
    exact = solve_ivp(lambda t, x: 1 - root(x[0]), (0, 1), [0.5], rtol=1e-13, atol=1e-13, method="DOP853")
    assert state[-1] == pytest.approx(exact.y[0, -1], abs=tolerance)
    assert result["plant.held"][600] == pytest.approx(z[500], abs=1e-3)


def test_trim_and_the_tangent_see_through_a_fused_loop():
    with Simulation(cosine_loop(Cosine()), trim=True, integrator="rosenbrock") as simulation:
        assert simulation["plant.state"] == pytest.approx(1 - np.cos(1))
        (unit,) = simulation.units
        assert unit.tangent([0, 1, 0])[0] == pytest.approx(-1 / (1 + np.sin(1)))


class Parabola(Component):
    square, slope, offset = Parameter(1.0), Parameter(0.0), Parameter(0.0)
    input = Input(default=0)
    output = Output()

    def equations(self):
        self.output = self.square * self.input**2 + self.slope * self.input + self.offset + self.time


def parabola_loop(**values):
    system = System(stop=0).add("curve", Parabola(**values)).add("wire", components.model("signal", "gain")())
    return system.connect("curve.output", "wire.input").connect("wire.output", "curve.input")


MASTERS = pytest.mark.parametrize("master", ["fused", "jacobi"])


@MASTERS
@pytest.mark.parametrize(("start", "solution"), [(-5, -2), (50, 3), (0.5, -2)])
def test_the_start_value_picks_the_solution_even_from_a_flat_spot(master, start, solution):
    result = parabola_loop(offset=-6, input=start).simulate(master=master)
    assert result["wire.output"] == pytest.approx([solution], abs=1e-12)


@MASTERS
def test_a_loop_that_plain_iteration_would_blow_up_is_solved(master):
    result = parabola_loop(square=0, slope=-1e4, offset=1).simulate(master=master)
    assert result["wire.output"] == pytest.approx([1 / 10001], rel=1e-12)


@MASTERS
@pytest.mark.parametrize(("values", "residual"), [({}, 0.75), ({"square": 0, "slope": 1}, 1)])
def test_a_loop_with_no_solution_fails_with_its_ports_and_its_residual(master, values, residual):
    with pytest.raises(SimulationError) as caught:
        parabola_loop(offset=1, **values).simulate(master=master)
    cycle = "curve.input\n  -> curve.output\n  -> wire.input\n  -> wire.output\n  -> curve.input"
    assert cycle in str(caught.value)
    left = re.search(r"a residual of (\S+) at curve\.input", str(caught.value))
    assert residual <= float(left[1]) < 1.1 * residual


@MASTERS
def test_a_loop_that_loses_its_solution_fails_then_and_keeps_the_rows(master):
    with pytest.raises(SimulationError, match=r"t = 0\.251 s, no solution") as caught:
        parabola_loop(offset=-0.0005).simulate(master=master, stop=1)
    result = caught.value.result
    assert result.time[-1] == 0.25
    np.testing.assert_allclose(result["wire.output"], 0.5 - np.sqrt(0.2505 - result.time), atol=1e-10)


class Mixer(Component):
    input = Input(shape=3, default=0)
    output = Output(shape=3)
    gains = Parameter([[0.0, 2, 1], [3, 0, -1], [1, 1, 4]])

    def equations(self):
        self.output = self.gains @ self.input + 1


@MASTERS
def test_a_loop_of_vectors_with_a_converted_connection_is_solved(master):
    system = System(stop=0).add("a", Mixer()).add("b", Mixer())
    system.connect("a.output", "b.input", factor=2, offset=1).connect("b.output", "a.input")
    gains, one = Mixer().gains, np.ones(3)
    exact = np.linalg.solve(np.eye(3) - 2 * gains @ gains, gains @ (gains @ one + 1) + 1)
    np.testing.assert_allclose(system.simulate(master=master)["a.output"][0], exact, atol=1e-12)


class Counter(BlackBox):
    input = Input(dtype=int, default=0)
    output = Output(dtype=int)

    def step(self, time, step):
        self.output = self.input + 1

    def evaluate(self, time):
        pass


def test_a_loop_of_whole_numbers_is_refused_unless_the_user_says_that_it_is_none():
    system = System(step=1, stop=3).add("counter", Counter()).connect("counter.output", "counter.input")
    with pytest.raises(InputError, match=r"counter\.input\n  -> counter\.output\n  -> counter\.input"):
        system.simulate()
    assert system.simulate(feedthrough={"counter.output": []})["counter.output"].tolist() == [0, 1, 2, 3]
    with pytest.raises(InputError, match='no input of counter called "inpt"'):
        system.simulate(feedthrough={"counter": ["inpt"]})
