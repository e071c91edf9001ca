"""Linear analysis of general systems, against closed forms."""

import importlib.util
import subprocess
import sys
from collections import deque
from pathlib import Path

import numpy as np
import pytest

import cosim
from components.structure.second_order import SecondOrder
from cosim import BlackBox, Component, CosimWarning, Input, InputError, Output, Parameter, Sampled, State, System
from fmus import Fmu
from systems import export


class Pendulum(Component):
    """`angle'' = torque - damping angle' - 4 sin(angle)`"""

    damping = Parameter(0.4)
    torque = Input("", default=0.0)
    angle = State("rad", output=True)
    speed = State("rad/s")
    height = Output("m")

    def equations(self):
        self.rate.angle = self.speed
        self.rate.speed = self.torque - self.damping * self.speed - 4 * cosim.sin(self.angle)
        self.height = -cosim.cos(self.angle)


def pendulum(**given):
    return System().add("p", Pendulum(**given))


def same_roots(found, expected, tolerance):
    found = np.asarray(found)
    assert len(found) == len(expected)
    assert all(np.abs(found - root).min() < tolerance for root in expected), found


def test_matrices_are_the_exact_derivatives_at_the_trimmed_point():
    model = pendulum(torque=2.0).linearize()
    assert (model.states, model.inputs, model.outputs) == (
        ["p.angle", "p.speed"],
        ["p.torque"],
        ["p.angle", "p.height"],
    )
    assert model.operating_point["p.angle"] == pytest.approx(np.pi / 6)
    whole = np.block([[model.A, model.B], [model.C, model.D]])
    assert whole == pytest.approx(np.array([[0, 1, 0], [-2 * 3**0.5, -0.4, 1], [1, 0, 0], [0.5, 0, 0]]), abs=1e-9)


def test_trim_can_be_turned_off():
    system = System(trim=False).add("p", Pendulum(angle=np.pi / 3))
    assert system.linearize().A[1, 0] == pytest.approx(-2)


def test_mode_has_the_frequency_damping_and_states_of_an_oscillator():
    (mode,) = pendulum().linearize().modes
    assert (mode.frequency, mode.damping, mode.unstable) == (pytest.approx(1 / np.pi), pytest.approx(0.1), False)
    assert mode.participation == pytest.approx({"p.angle": 0.5, "p.speed": 0.5})


def test_frequency_response_is_the_transfer_function_here_and_in_python_control():
    model, frequencies = pendulum().linearize(), np.array([0, 0.1, 1 / np.pi, 5])
    s = 2j * np.pi * frequencies
    expected = 1 / (s**2 + 0.4 * s + 4)
    assert model.frequency_response("p.torque", "p.angle", frequencies) == pytest.approx(expected)
    assert model.to_control()["p_angle", "p_torque"](s) == pytest.approx(expected)
    with pytest.raises(InputError, match=r'no output "p\.angel".*"p\.angle"'):
        model.frequency_response("p.torque", "p.angel", 1)


def test_hand_over_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(InputError, match="pip install"):
        pendulum().linearize().to_control()


def test_root_locus_finds_where_the_damping_is_used_up():
    locus = cosim.root_locus(lambda value: pendulum(damping=1.25 - value), [0, 1, 2, 3])
    assert locus.critical == pytest.approx(1.25, abs=1e-5)
    assert locus.critical_mode.frequency == pytest.approx(1 / np.pi)
    same_roots(locus.eigenvalues[3], np.roots([1, -1.75, 4]), 1e-9)
    assert cosim.root_locus(lambda value: pendulum(damping=value), [0, 1]).critical is None


def test_root_locus_ends_where_there_is_no_equilibrium():
    with pytest.warns(CosimWarning, match="ends before 5"):
        locus = cosim.root_locus(lambda torque: pendulum(torque=torque), [1, 3, 5, 7])
    assert locus.values.tolist() == [1, 3]


def test_infinite_slope_is_refused_by_name():
    class Tank(Component):
        level = State("m", output=True)

        def equations(self):
            self.rate.level = -cosim.sqrt(self.level)

    with pytest.raises(cosim.SimulationError, match=r"rate of tank\.level has no finite derivative"):
        System(trim=False).add("tank", Tank()).linearize()


def controlled(controller, **settings):
    system = System(**settings).add("p", Pendulum(damping=2.0)).add("c", controller)
    return system.connect("p.angle", "c.angle").connect("c.torque", "p.torque", factor=2)


# The pendulum under torque = -2 (angle + 0.5 integral of angle).
CONTROLLED = np.roots([1, 2, 6, 1])


class PlainBox(BlackBox):
    angle = Input("deg")
    torque = Output("")

    def start(self, time):
        self.gains, self.integral, self.noted = np.radians([1, 0.5]), 0, 0.0

    def step(self, time, step):
        self.integral += step * self.angle
        self.noted = self.angle

    def evaluate(self, time):
        self.torque = -self.gains @ [self.angle, self.integral]


class Integrator:
    def __init__(self):
        self.sums, self.clock, self.calls = deque([0.0]), 0.0, 0


class HoldingBox(BlackBox):
    angle = Input("rad")
    torque = Output("")

    def start(self, time):
        self.inner = Integrator()

    def step(self, time, step):
        self.inner.sums[0] += step * self.angle
        self.inner.clock += step
        self.inner.calls += 1
        self.torque = -self.angle - 0.5 * self.inner.sums[0]


def test_python_black_box_is_linearized_by_the_attributes_that_it_changes():
    model = controlled(PlainBox()).linearize()
    assert model.states == ["p.angle", "p.speed", "c.integral"]
    same_roots(model.eigenvalues, CONTROLLED, 1e-6)


def test_output_that_a_black_box_holds_lags_by_half_a_step():
    model = controlled(HoldingBox(), step=1e-4).linearize()
    assert model.states == ["p.angle", "p.speed", "c.inner.sums[1]", "c.torque"]
    same_roots(model.eigenvalues[:3], CONTROLLED, 1e-3)
    assert model.eigenvalues[3] == pytest.approx(-2e4, rel=1e-3)


def test_output_that_repeats_a_state_adds_no_mode():
    class Lag(BlackBox):
        input = Input("")
        result = Output("")

        def start(self, time):
            self.value = 0.0

        def step(self, time, step):
            self.value += (self.input - self.value) * -np.expm1(-3 * step)
            self.result = 2 * self.value

    model = System().add("lag", Lag()).linearize()
    assert model.eigenvalues == pytest.approx([-3], rel=1e-5)
    assert model.frequency_response("lag.input", "lag.result", 0) == pytest.approx(2)


def test_sampled_controller_gives_the_roots_of_the_exact_sampled_loop():
    from scipy.linalg import expm

    class Digital(Component):
        sample_time = Parameter(0.05, "s")
        angle = Input("rad")
        torque = Sampled("", output=True)

        def equations(self):
            self.next.torque = -3 * self.angle

    held = expm(0.05 * np.array([[0, 1, 0], [-4, -2, 2], [0, 0, 0]]))
    exact = np.log(np.linalg.eigvals(held[:2, :2] + held[:2, 2:] @ [[-3, 0]])) / 0.05
    assert exact.real[0] > -0.93, "the sampling takes a good part of the damping, which would be -1"
    same_roots(controlled(Digital()).linearize().eigenvalues[:2], exact, 0.005)


@pytest.mark.parametrize("interface", ["co-simulation", "model-exchange"])
def test_fmu_in_a_loop_gives_the_roots_of_its_equations(interface, tmp_path):
    plant = Fmu(export(Pendulum(damping=2.0), tmp_path / "pendulum.fmu"), interface=interface)
    same_roots(controlled(PlainBox()).replace("p", plant).linearize().eigenvalues, CONTROLLED, 1e-6)


def test_foreign_fmus_give_the_frequencies_of_their_two_masses():
    if not (spec := importlib.util.find_spec("gemseo_fmu")):
        pytest.skip("gemseo-fmu is not installed")
    files, system = Path(spec.origin).parent / "problems/fmu_files/linux", System()
    for name, index in (("left", 1), ("right", 2)):
        system.add(name, Fmu(files / f"MassSpringSubSystem{index}.fmu"))
    system.connect("left.x1", "right.x1").connect("right.x2", "left.x2")
    same_roots(system.linearize().eigenvalues, [1j, -1j, 3**0.5 * 1j, -(3**0.5) * 1j], 1e-6)


STEPPED = """
from pythonfmu3 import Float64, Fmi3Causality, Fmi3Slave, Fmi3Variability


class Stepped(Fmi3Slave):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.time = self.angle = self.torque = self.memory = 0.0
        self.register_variable(Float64("time", causality=Fmi3Causality.independent))
        self.register_variable(Float64("angle", causality=Fmi3Causality.input))
        self.register_variable(Float64("torque", causality=Fmi3Causality.output))
        self.register_variable(Float64("memory", causality=Fmi3Causality.parameter, variability=Fmi3Variability.fixed))

    def do_step(self, current_time, step_size):
        self.torque = self.memory * self.torque - self.angle
        return True
"""


def test_fmu_that_only_steps_is_differenced_if_it_has_no_memory(tmp_path):
    (tmp_path / "stepped.py").write_text(STEPPED, encoding="utf-8")
    subprocess.run([sys.executable, "-m", "pythonfmu3", "build", "-f", "stepped.py"], cwd=tmp_path, check=True)
    file = tmp_path / "Stepped.fmu"
    same_roots(controlled(Fmu(file, isolate=True)).linearize().eigenvalues, np.roots([1, 2, 6]), 1e-9)
    with pytest.raises(InputError, match="c gives no derivatives"):
        controlled(Fmu(file, {"memory": 0.5}, isolate=True)).linearize()


def structure(**matrices):
    return System().add("s", SecondOrder(**matrices))


@pytest.mark.parametrize(("heavy", "damped"), [(3, 3), (2, 3), (1, 2), (0, 3), (0, 0)])
def test_second_order_system_has_its_dynamic_compliance_for_any_rank_of_mass(heavy, damped):
    random = np.random.default_rng(heavy)
    basis, skew = random.normal(size=(3, 3)), random.normal(size=(3, 3))
    mass, damping, stiffness = (basis[:, :rank] @ basis[:, :rank].T for rank in (heavy, damped, 3))
    gyroscopic, circulatory = damping @ (skew - skew.T) @ damping, 0.1 * (skew.T - skew)
    system = structure(mass=mass, damping=damping, gyroscopic=gyroscopic, stiffness=stiffness, circulatory=circulatory)
    model, s = system.linearize(), 1.3j
    assert len(model.states) == heavy + damped
    response = model.C @ np.linalg.solve(s * np.eye(len(model.A)) - model.A, model.B) + model.D
    compliance = np.linalg.inv(mass * s**2 + (damping + gyroscopic) * s + stiffness + circulatory)
    assert response[:3] == pytest.approx(compliance, rel=1e-8)
    if damped == 3:
        assert response[3:] == pytest.approx(s * compliance, rel=1e-8)


def test_mass_on_a_spring_and_damper_in_series_moves_as_the_closed_form_says():
    # x1'' = x2 - x1 and 2.5 x2' = x1 - x2, so the speed obeys v'' + 0.4 v' + v = 0.
    matrices = {"mass": [[1, 0], [0, 0]], "damping": [[0, 0], [0, 2.5]], "stiffness": [[1, -1], [-1, 1]]}
    result = structure(**matrices, start_velocity=[1, 0]).simulate(stop=5, step=0.01)
    t, w = result.time, 0.96**0.5
    assert result["s.velocity"][:, 0] == pytest.approx(
        np.exp(-0.2 * t) * (np.cos(w * t) + 0.2 / w * np.sin(w * t)), abs=1e-8
    )


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ({"mass": [[1, 0]]}, "mass must be 1 by 1"),
        ({"stiffness": np.eye(2)}, "stiffness must be 1 by 1"),
        ({"start_position": [1, 2]}, "start_position must have 1 numbers"),
        ({"mass": [[1, 0], [0, 0]]}, "no mass, damping or stiffness"),
        ({"mass": np.eye(101)}, "at most 100"),
    ],
)
def test_second_order_system_refuses_matrices_that_do_not_fit(matrices, message):
    with pytest.raises(InputError, match=message):
        SecondOrder(**matrices)


def test_quarter_car_lifts_off_at_the_amplitudes_of_appendix_c(reference):
    case = reference["C_quarter_car_lift_off"]
    given, link = case["inputs"], np.array([[1, -1], [-1, 1]])
    masses, tire = [given["sprung_mass"], given["unsprung_mass"]], given["tire_stiffness"]
    model = structure(
        mass=np.diag(masses), damping=given["damper"] * link, stiffness=given["spring"] * link + np.diag([0, tire])
    ).linearize()
    frequencies = np.arange(0.5, 20, 0.005)
    force = tire * np.abs(1 - tire * model.frequency_response("s.force[2]", "s.position[2]", frequencies))
    moon, earth = (sum(masses) * given[g] for g in ("g_moon", "g_earth"))
    lifted = frequencies[0.002 * force > moon]
    found = {
        "peak_force_per_amplitude": force.max(),
        "peak_frequency_hz": frequencies[force.argmax()],
        "moon_2mm_lift_off_from_hz": lifted[0],
        "moon_2mm_lift_off_to_hz": lifted[-1],
        "moon_2mm_min_ratio": 1 - 0.002 * force.max() / moon,
        "earth_10mm_min_ratio": 1 - 0.01 * force.max() / earth,
        "lift_off_amplitude_moon": moon / force.max(),
        "lift_off_amplitude_earth": earth / force.max(),
    }
    for name, value in found.items():
        assert value == pytest.approx(case[name]["value"], abs=case[name]["tol"]), name
