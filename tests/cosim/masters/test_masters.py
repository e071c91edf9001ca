"""The masters on the two-mass oscillator and on random linear graphs, against closed forms."""

import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm

import components
from cosim import BlackBox, CosimWarning, Input, InputError, Output, SimulationError, System
from cosim.modeling.settings import MASTERS
from systems import load

unaudited = pytest.mark.filterwarnings("ignore:the coupling at")


def oscillator_error(system, **settings):
    """The right mass starts at 0.5 m/s, so that no signal starts with a slope of zero."""
    result = system.simulate(**settings)
    t, fast = result.time, np.sqrt(3)
    exact = (np.cos(t) + np.cos(fast * t)) / 2 + (np.sin(t) - np.sin(fast * t) / fast) / 4
    return np.abs(result["left.position"] - exact).max()


@pytest.fixture(scope="module")
def oscillator():
    return load("two-mass-oscillator", {"right.velocity": 0.5})


class RightHalf(BlackBox):
    """The right mass on its spring, solved exactly for a held force."""

    force = Input("N", default=0)
    velocity = Output("m/s")

    def start(self, time):
        self.state = 0.5j
        self.velocity = 0.5

    def step(self, time, step):
        self.state = self.force + (self.state - self.force) * np.exp(-1j * step)
        self.velocity = self.state.imag


def with_box(box):
    whole, system = load("two-mass-oscillator"), System(groups=[["left_spring", "left", "coupling"]])
    for name in ("left_spring", "left", "coupling"):
        system.add(name, whole.parts[name])
    system.add("right", box).connect("left_spring.upper", "left.lower").connect("left.upper", "coupling.lower")
    return system.connect("coupling.upper.force", "right.force").connect("right.velocity", "coupling.upper.velocity")


@unaudited
@pytest.mark.parametrize("master", ["jacobi", "gauss-seidel", "implicit"])
@pytest.mark.parametrize("extrapolation", [0, 1, 2])
def test_the_order_is_one_above_that_of_the_extrapolation(oscillator, master, extrapolation):
    errors = [
        oscillator_error(oscillator, master=master, extrapolation=extrapolation, step=h, tolerance=1e-12)
        for h in (0.02, 0.01, 0.005)
    ]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(extrapolation + 1, abs=0.05)


@pytest.mark.parametrize("master", ["fused", "jacobi", "implicit"])
def test_a_box_that_takes_no_derivatives_gets_the_mean_and_so_the_second_order(master):
    system = with_box(RightHalf())
    coarse, fine = (oscillator_error(system, master=master, extrapolation=1, step=h) for h in (0.02, 0.01))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.05)


def test_easing_into_second_order_adds_no_rows_and_no_steps(oscillator):
    result = oscillator.simulate(master="jacobi", extrapolation=2, step=0.1, start=2, stop=3)
    assert result.steps == 10
    assert result.time.tolist() == [2 + i / 10 for i in range(11)]


STIFF = {
    "left.mass": 4,
    "coupling.stiffness": 1e4,
    "coupling.damping": 10,
    "coupling.extension": 0,
    "simulation.step": 0.02,
}


@pytest.mark.parametrize("master", ["jacobi", "gauss-seidel"])
def test_explicit_masters_diverge_on_a_stiff_coupling_and_name_the_bond(master):
    with pytest.raises(SimulationError, match=r"(?s)diverged.*the coupling at right\.lower"):
        load("two-mass-oscillator", STIFF).simulate(master=master)


def test_implicit_is_right_on_that_coupling_at_the_same_step():
    result = load("two-mass-oscillator", STIFF).simulate(master="implicit")
    # The left mass's position, both velocities, and the extensions of the coupling and the right spring.
    k, d = 1e4, 10
    rates = [[0, 1, 0, 0, 0], np.divide([-1, -d, d, k, 0], 4), [0, d, -d, -k, 1], [0, -1, 1, 0, 0], [0, 0, -1, 0, 0]]
    exact = [expm(np.multiply(rates, t))[0, 0] for t in result.time]
    assert result.steps == 500
    np.testing.assert_allclose(result["left.position"], exact, atol=1e-4)


class Locked(RightHalf):
    def start(self, time):
        super().start(time)
        self.lock = threading.Lock()


def test_implicit_refuses_by_name_a_unit_that_cannot_restore_its_state():
    with pytest.raises(InputError, match=r"right cannot save its state.*implicit"):
        with_box(Locked()).simulate(master="implicit")
    assert oscillator_error(with_box(Locked()), master="adaptive", step=0.01, extrapolation=1) < 1e-3


class Contrary(BlackBox):
    """Ends each step on the other side of zero from its input."""

    input = Input(default=1)
    output = Output()

    def step(self, time, step):
        self.output = -1 if self.input >= 0 else 1


def test_a_step_that_has_no_fixed_point_fails_with_its_port():
    system = System().add("relay", Contrary()).connect("relay.output", "relay.input")
    with pytest.raises(SimulationError, match=r"the implicit master did not converge: relay\.input still"):
        system.simulate(master="implicit")


def test_with_no_bonds_adaptive_follows_the_extrapolation_error():
    lag, table = (components.model("signal", name) for name in ("lag", "table"))
    system = System(stop=4, step=0.05, master="adaptive").add("source", table(points=[[0, 1], [2, 1], [2.2, 2]]))
    system.add("lag", lag(output=1)).connect("source.output", "lag.input")
    result = system.simulate()
    t, lengths = result.time, np.diff(result.time)
    assert not result.audit
    assert lengths[(t[1:] > 1) & (t[1:] < 2)] == pytest.approx(0.05)
    assert lengths[(t[1:] > 2.15) & (t[1:] < 2.2)].max() < 0.005
    assert lengths[-1] == pytest.approx(0.05)
    assert system.simulate(interval=0.5).time.tolist() == [i / 2 for i in range(9)]


def test_a_named_bond_of_black_boxes_is_audited_in_joules_as_a_connector_is():
    class InKilonewtons(RightHalf):
        force = Input("kN", default=0)
        velocity = Output("km/h")

        def start(self, time):
            self.state, self.velocity = 0.5j, 1.8

        def step(self, time, step):
            self.state = 1e3 * self.force + (self.state - 1e3 * self.force) * np.exp(-1j * step)
            self.velocity = 3.6 * self.state.imag

    plain = load("two-mass-oscillator", {"right.velocity": 0.5}).simulate(master="jacobi", step=0.01)
    system = with_box(InKilonewtons())
    by_name = system.simulate(master="jacobi", step=0.01, bonds=[["coupling.upper.force", "right.velocity"]])
    assert list(by_name.audit.values()) == [pytest.approx(plain.audit["right.lower"], rel=1e-6)]
    with pytest.warns(CosimWarning, match="created"):
        system.simulate(master="jacobi", step=0.1)


@st.composite
def linear_graphs(draw):
    """Blocks with two states, inputs and outputs. Some have feedthrough, so there are algebraic loops too."""
    count = draw(st.integers(2, 5))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    blocks = {}
    for index in range(count):
        a, b, c, d = random.uniform(-1, 1, (4, 2, 2))
        blocks[f"block{index}"] = {"a": a - np.eye(2), "b": b, "c": c, "state": random.uniform(-1, 1, 2)}
        if draw(st.booleans()):
            blocks[f"block{index}"]["d"] = 0.3 * d
    sources = random.integers(0, 2 * count, 2 * count).tolist()
    return blocks, sources, draw(st.permutations(list(blocks)))


def wired(blocks, sources, order):
    system = System(stop=1)
    for name in order:
        system.add(name, components.model("signal", "state-space")(**blocks[name]))
    for target, source in enumerate(sources):
        system.connect(f"block{source // 2}.output{source % 2 + 1}", f"block{target // 2}.input{target % 2 + 1}")
    return system


def last_outputs(result, blocks):
    return np.array([result[f"{name}.output{i}"][-1] for name in blocks for i in (1, 2)])


@settings(max_examples=12)
@given(linear_graphs())
def test_on_random_graphs_every_master_converges_and_two_ignore_the_order_of_the_parts(graph):
    blocks, sources, order = graph
    a, b, c, d = (block_diag(*(block.get(key, np.zeros((2, 2))) for block in blocks.values())) for key in "abcd")
    wiring = np.eye(len(sources))[sources]
    outputs = np.linalg.solve(np.eye(len(d)) - d @ wiring, c)
    exact = outputs @ expm(a + b @ wiring @ outputs) @ np.concatenate([block["state"] for block in blocks.values()])

    system = wired(blocks, sources, order)
    for master in MASTERS:
        runs = [
            system.simulate(master=master, step=h, tolerance=h**2 if master == "adaptive" else 1e-12)
            for h in (0.02, 0.002)
        ]
        coarse, fine = (np.abs(last_outputs(run, blocks) - exact).max() for run in runs)
        assert fine < max(coarse / 5, 1e-12) < 0.02, master
        if master in ("fused", "jacobi"):
            declared = wired(blocks, sources, list(blocks)).simulate(master=master, step=0.02)
            assert all(np.array_equal(declared[name], runs[0][name]) for name in declared), master


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"extrapolation": 3}, "must be 0, 1 or 2"),
        ({"extrapolation": True}, "must be 0, 1 or 2"),
        ({"groups": ["left", "right"]}, "expected lists such as"),
        ({"groups": [["lft"]]}, 'groups: there is no part "lft". Did you mean "left"'),
        ({"groups": [["left", "right"], ["left"]]}, "left is in two groups"),
        ({"steps": {"left": "2 ms"}, "master": "jacobi"}, "in one group, so they need the same step"),
        ({"steps": {"left": "2 kg"}}, "left: a mass is not a time"),
        ({"steps": {"left": np.pi / 1000}}, "no common divisor"),
        ({"steps": {"left": 1e30}}, "differ by over 1000000 times"),
        ({"steps": {"left": 5e-4}, "groups": [], "master": "adaptive"}, "must be a multiple of 0.001 s"),
        ({"master": "adaptive", "min_step": 1}, "longer than step"),
        ({"bonds": [["left.velocity"]]}, "expected lists such as"),
        ({"bonds": [["left.speed", "right.velocity"]]}, 'bonds: there is no output "left.speed"'),
        ({"bonds": [["left.position", "right.velocity"]], "master": "jacobi"}, "left.position is not connected"),
        ({"feedthrough": {"left": []}}, "feedthrough: there is no black box"),
    ],
)
def test_settings_that_do_not_fit_are_refused(oscillator, keys, message):
    with pytest.raises(InputError, match=message):
        oscillator.simulate(**keys)
