import numpy as np
import pytest

import systems
from components.brake import Brake
from cosim import BlackBox, InputError, Parameter

PARTS = """
from cosim import *
from components import Mount

class Ramp(Component):
    slope = Parameter(1.0, "m/s")
    height = Output("mm")
    def equations(self):
        self.height = 1000 * self.slope * self.time

class Integral(Component):
    x = Input("m")
    area = State("m s", output=True)
    def equations(self):
        self.rate.area = self.x

class Tow(Component):
    pull = Parameter(0.0, "N")
    mount = Mount.flipped()
    def equations(self):
        self.mount.force = [self.pull, 0, 0]
"""
PAIR = """format = 1
connections = [["ramp.height", "integral.x"]]
[components.ramp]
model = "parts:Ramp"
parameters = { slope = "7.2 km/h" }
[components.integral]
model = "parts:Integral"
[simulation]
stop = 3
"""


@pytest.fixture
def write(tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)

    def write(text, name="car.toml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_a_later_layer_wins_and_within_a_layer_the_narrower_table(write):
    file = write(
        'format = 1\nextends = "saloon"\n[suspension]\ndamping = 1\n'
        '[tire]\nradius = 0.3\nfl.radius = 0.32\nfront.radius = "310 mm"'
    )
    car = systems.load(file, {"tire.rr.radius": 0.33})
    assert [car.parts[f"tire.{wheel}"].radius for wheel in car.wheels] == pytest.approx([0.32, 0.31, 0.3, 0.33])
    assert car.parts["suspension.front"].damping == car.parts["suspension.rear"].damping == 1


def test_one_hardpoint_can_be_changed_alone():
    points = (
        systems.load("saloon", {"suspension.rear.hardpoints.upper_ball": [0, 0.65, 0.18]})
        .parts["suspension.rear"]
        .hardpoints
    )
    assert (points["upper_ball"][1], points["wheel_center"][1]) == (0.65, 0.741)


class Simple(Brake):
    gain = Parameter(1e-4, "m^3")
    piston_area = Parameter(1.0, "1", "the disc's name with another meaning")

    def capacity(self, pressure):
        return self.gain * pressure


def test_a_new_model_keeps_the_parameters_that_it_shares_with_the_old_one():
    brake = systems.load("saloon", {"brake.model": Simple, "brake.gain": 2e-4}).parts["brake.rl"]
    assert (brake.valve_slope, brake.gain, brake.piston_area) == (0.3, 2e-4, 1.0)


def test_a_python_black_box_fills_a_slot_and_the_start_is_trimmed_with_the_model_it_replaces():
    from components import Mount

    class Vacuum(BlackBox):
        mount = Mount.flipped()

    car = systems.load("saloon", {"aero.model": Vacuum})
    run, usual = car.simulate(stop=0.5), systems.load("saloon").simulate(stop=0.5)
    assert run["throttle"][0] == pytest.approx(usual["throttle"][0])
    assert run["vx"][-1] > usual["vx"][-1] + 0.02


def test_a_system_of_parts_runs_from_its_file_and_takes_overrides(write):
    file = write(PAIR)
    assert systems.load(file).simulate()["integral.area"][-1] == pytest.approx(9)
    for key in ("ramp.slope", "components.ramp.parameters.slope"):
        assert systems.load(file, {key: 4, "integral.area": 1}).simulate()["integral.area"][-1] == pytest.approx(19)


def test_a_file_can_be_a_part_of_another(write):
    write(PAIR, "pair.toml")
    file = write(
        'format = 1\n[components.a]\nsystem = "pair.toml"\n'
        '[components.b]\nsystem = "pair.toml"\nparameters.ramp.slope = 1'
    )
    run = systems.load(file).simulate(stop=1)
    assert (run["a.integral.area"][-1], run["b.integral.area"][-1]) == pytest.approx((1, 0.5))


def test_a_vehicle_file_adds_a_part(write):
    file = write(
        'format = 1\nextends = "saloon"\nconnections = [["chassis.hook", "tow.mount"]]\n'
        'chassis.mounts.hook = [-2, 0, -0.3]\n[components.tow]\nmodel = "parts:Tow"'
    )
    runs = [systems.load(file, {"tow.pull": pull}).simulate(stop=0) for pull in (0, -500)]
    traction = [sum(run[f"fx_{wheel}"][0] for wheel in ("fl", "fr", "rl", "rr")) for run in runs]
    assert np.diff(traction)[0] == pytest.approx(500, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('extends = "saloon"', "must begin with format = 1"),
        ('format = 2\nextends = "saloon"', "this release reads format = 1"),
        ("format = 1\n[chassis\n", "not valid TOML.*line"),
        ('format = 1\nextends = "car.toml"', "in a circle"),
        ('format = 1\nextends = "salon"', 'Did you mean "saloon"'),
        ('format = 1\n[components.me]\nsystem = "car.toml"', "contains itself"),
        ("format = 1", "the system is empty"),
        ('format = 1\nextends = "saloon"\n[tyre]\nradius = 1', 'no key "tyre". Did you mean "tire"'),
        ('format = 1\nextends = "saloon"\ntire = 3', "must be a table"),
        (
            'format = 1\nextends = "saloon"\ntire.front.radus = 1',
            r'\[tire.front\] has no parameter "radus". Did you mean',
        ),
        ('format = 1\nextends = "saloon"\ntire.model = "nowhere:Tire"', 'cannot import "nowhere"'),
        ('format = 1\nextends = "saloon"\nchassis.mass = nan', "must be finite"),
        ('format = 1\nextends = "saloon"\nmaneuver.speed = 1e300', "at most 1e\\+60"),
        ('format = 1\nextends = "saloon"\nmaneuver.center_line = [[0, 0]]', "two different points"),
        ('format = 1\nextends = "saloon"\nroad.contacts.fl = [1]', "from 1 to 1000 points"),
        ('format = 1\nextends = "saloon"\nchassis.inertia = [1, 2]', "a list of 3 numbers"),
        ('format = 1\nextends = "saloon"\nsimulation.stop = 1e30', "more than 1e\\+12 steps"),
        ('format = 1\nconnections = ["a", "b"]\n[components.a]\nmodel = "parts:Ramp"', "must be pairs"),
        ("format = 1\n[components.a]\nparameters.x = 1", "needs one of model, fmu, system"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(write, text, cause):
    with pytest.raises(InputError, match=rf"car\.toml.*{cause}"):
        systems.load(write(text))


@pytest.mark.parametrize(("maneuver", "duration"), [("straight", 10), ("lane-change", 8.4)])
def test_a_later_start_time_moves_the_default_stop(maneuver, duration):
    assert systems.load("saloon", {"simulation.start": 100}, maneuver=maneuver).settings.stop == 100 + duration


def test_overrides_can_speak_of_the_road_that_a_maneuver_brings():
    assert systems.load("saloon", {"road.roughness": "C"}, maneuver="ride").parts["road"].roughness == "C"
    with pytest.raises(InputError, match='no parameter "roughness"'):
        systems.load("saloon", {"road.roughness": "C"})
