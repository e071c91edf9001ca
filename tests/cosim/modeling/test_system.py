"""Wiring, and the clock of a run."""

import csv

import numpy as np
import pytest

from cosim import (
    BlackBox,
    Component,
    Connector,
    Input,
    InputError,
    Output,
    Parameter,
    Signal,
    SimulationError,
    State,
    System,
)


class Flange(Connector):
    position = Signal("m")
    force = Signal("N", back=True)


class Pipe(Connector):
    position = Signal("m")
    force = Signal("N", back=True)


class Mass(Component):
    mass = Parameter(2.0, "kg", gt=0)
    flange = Flange()
    position = State("m", start=1.0, output=True)
    velocity = State("m/s")

    def equations(self):
        self.flange.position = self.position
        self.rate.position, self.rate.velocity = self.velocity, self.flange.force / self.mass


class Spring(Component):
    stiffness = Parameter(2.0, "N/m")
    load = Input("N", default=0.0)
    flange = Flange.flipped()

    def equations(self):
        self.flange.force = self.load - self.stiffness * self.flange.position


class PythonSpring(BlackBox):
    flange = Flange.flipped()

    def evaluate(self, time):
        self.flange.force = -2 * self.flange.position


def passing(unit="m", shape=(), dtype=float, default=None):
    def equations(self):
        self.y = self.x

    ports = {"x": Input(unit, shape=shape, dtype=dtype, default=default), "y": Output(unit, shape=shape, dtype=dtype)}
    return type("Passing", (Component,), {**ports, "equations": equations})


def oscillator(spring=None):
    return System().add("mass", Mass()).add("spring", spring or Spring()).connect("mass.flange", "spring.flange")


def test_a_wired_oscillator_follows_its_closed_form():
    run = oscillator().simulate(stop=5)
    assert run["mass.position"] == pytest.approx(np.cos(run.time), abs=1e-10)
    assert run.units["mass.position"] == "m"


@pytest.mark.parametrize("master", ["fused", "jacobi", "gauss-seidel"])
def test_a_python_black_box_takes_a_components_place(master):
    run = oscillator().replace("spring", PythonSpring()).simulate(stop=2, master=master)
    assert run["mass.position"] == pytest.approx(np.cos(run.time), abs=1e-3)


def test_nested_systems_connect_through_what_they_expose():
    inner = oscillator().expose("load", "spring.load").expose("position", "mass.position")
    outer = System().add("a", inner).add("b", inner).add("source", passing("kN", default=0.002)())
    run = outer.connect("source.y", "b.load").simulate(stop=2)
    assert run["a.position"] == pytest.approx(np.cos(run.time))
    assert run["b.position"] == pytest.approx(1)


def test_trim_finds_the_equilibrium():
    run = oscillator(Spring(load="1 kN", stiffness=400)).simulate(stop=1, trim=True)
    assert run["mass.position"] == pytest.approx(2.5)


@pytest.mark.parametrize("master", ["fused", "jacobi", "gauss-seidel"])
def test_units_convert_along_a_chain_of_feedthrough_from_the_first_row(master):
    system = System().add("c", passing("degF")()).add("b", passing("K")()).add("a", passing("degC")(x=100))
    run = system.connect("b.y", "c.x").connect("b.x", "a.y").simulate(stop=0.002, master=master)
    assert run["b.y"] == pytest.approx(373.15)
    assert run["c.y"] == pytest.approx(212)


def test_a_replaced_part_gets_its_own_unit_conversion():
    system = System().add("a", passing("m")(x=2)).add("b", passing("mm")()).connect("a.y", "b.x", factor=3)
    assert system.replace("b", passing("km")()).simulate(stop=0)["b.y"][0] == pytest.approx(0.006)


@pytest.mark.parametrize(
    ("taker", "cause"),
    [
        (passing("Pa"), r"cannot connect a.y \[rad\] to b.x \[Pa\]: an angle is not a pressure"),
        (passing("rad", shape=3), r"the shape \[\] is not \[3\]"),
        (passing("rad", dtype=bool), "a real number is not a boolean"),
    ],
)
def test_ports_are_checked_as_they_are_connected(taker, cause):
    with pytest.raises(InputError, match=cause):
        System().add("a", passing("rad")()).add("b", taker()).connect("a.y", "b.x")


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("mass.flange", "pipe.end", "a Flange is not a Pipe"),
        ("mass.flange", "other.flange", "both are inputs"),
        ("mass.flange", "spring.load", "one is a port and the other a connector"),
        ("other.flange", "spring.flange", "feeds it"),
        ("mass.flang", "spring.flange", 'Did you mean "mass.flange"'),
    ],
)
def test_a_wrong_connection_is_refused_and_changes_nothing(first, second, cause):
    system = oscillator().add("other", Mass()).add("pipe", type("P", (BlackBox,), {"end": Pipe.flipped()})())
    with pytest.raises(InputError, match=cause):
        system.connect(first, second)
    assert len(system.links) == 2


def test_an_open_required_connector_is_named():
    with pytest.raises(InputError, match=r"nothing is connected to mass\.flange"):
        System().add("mass", Mass()).simulate()


def test_a_replacement_that_does_not_fit_gets_a_list_of_what_is_missing():
    with pytest.raises(InputError, match=r"lacks these ports: flange\.force, flange\.position"):
        oscillator().replace("spring", passing()())


@pytest.mark.parametrize(
    ("start", "stop", "step", "times"),
    [
        (0, 1, 0.1, [k / 10 for k in range(11)]),
        (0, 0.25, 0.1, [0, 0.1, 0.2, 0.25]),
        (0, 1, 1 / 60, [k / 60 for k in range(61)]),
        (5, 6, 0.5, [5, 5.5, 6]),
        (2, 2, 0.5, [2]),
    ],
)
def test_time_is_counted_in_steps_and_never_passes_the_stop(start, stop, step, times):
    run = oscillator().simulate(start=start, stop=stop, step=step)
    assert run.time.tolist() == times
    assert run.steps == len(times) - 1


def test_a_million_steps_do_not_drift():
    run = oscillator().simulate(stop=1000, interval=100)
    assert run.time.tolist() == list(range(0, 1001, 100))
    assert run["mass.position"][-1] == pytest.approx(np.cos(1000), abs=1e-9)


def test_inputs_are_interpolated_held_or_stepped():
    system = System().add("real", passing(default=0)()).add("whole", passing("1", dtype=int, default=0)())
    inputs = {"time": [0.1, 0.3, 0.3, 0.5], "real.x": [1, 3, 7, 5], "whole.x": [1, 2, 3, 4]}
    run = system.simulate(inputs=inputs, stop=0.6, step=0.1)
    assert run["real.y"] == pytest.approx([1, 1, 2, 7, 6, 5, 5])
    assert run["whole.y"].tolist() == [1, 1, 1, 3, 3, 4, 4]


def test_a_csv_reads_back_exactly(tmp_path):
    system = oscillator().add("grid", passing(shape=(2, 2))(x=[[1, 2], [3, 4]]))
    run = system.simulate(stop=0.1, out=tmp_path / "run.csv", record=["mass.position", "grid.*"])
    header, *rows = csv.reader((tmp_path / "run.csv").read_text().splitlines())
    assert header == ["time", "mass.position", "grid.y[1,1]", "grid.y[1,2]", "grid.y[2,1]", "grid.y[2,2]"]
    assert [float(row[1]) for row in rows] == run["mass.position"].tolist()
    assert [float(cell) for cell in rows[0][2:]] == [1, 2, 3, 4]
    assert run["grid.y"][0].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(("raised", "seen"), [(ZeroDivisionError, SimulationError), (KeyboardInterrupt,) * 2])
def test_a_black_box_that_fails_keeps_the_rows_so_far(tmp_path, raised, seen):
    class Failing(PythonSpring):
        def step(self, time, step):
            if time > 0.45:
                raise raised

    with pytest.raises(seen):
        oscillator(Failing()).simulate(step=0.1, out=tmp_path / "run.csv")
    assert np.loadtxt(tmp_path / "run.csv", delimiter=",", skiprows=1)[:, 0].tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5]


@pytest.mark.parametrize(("name", "part"), [("source", passing(default=1)()), ("a.mass", Mass(mass=8))])
def test_a_swap_keeps_the_channels_that_a_nested_system_exposes(name, part):
    inner = oscillator().expose("position", "mass.position")
    outer = System().add("a", inner).add("source", passing(default=0)())
    assert list(outer.replace(name, part).simulate(stop=0)) == ["time", "a.position", "source.y"]
