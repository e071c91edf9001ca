"""Case files, ranges, refusals and the command."""

import json
import math
import re
from pathlib import Path

import pytest

from cosim import CosimWarning, InputError
from systems.cli.crash import KINDS
from systems.crash import Range, calculate, kinds

CAR = {"mass": 1000, "crush_modulus": 1.2e6, "resistance_modulus": 65e3}
BUMP = {"restitution": 0.2, "a.mass": 1000, "a.velocity": [10, 0], "b.mass": 1500, "b.velocity": [0, 0]}
CROSSING = {
    **{"a.mass": 1000, "a.heading": 0, "a.position": [0, 0], "a.rest_position": [6, 5], "a.friction": 0.6},
    **{"b.mass": 1200, "b.heading": "90 deg", "b.position": [2, -1], "b.rest_position": [9, 7], "b.friction": 0.6},
}
SKID = {"mass": 1000, "yaw_inertia": 2000, "wheelbase": 2.8, "track": 1.4, "friction": 0.7, "speed": 12}
CASES = {
    "barrier": {**CAR, "speed": 15},
    "cargo": {**CAR, "speed": 15, "cargo.clearance": 0.05, "cargo.mass": 75, "cargo.stiffness": 1e5},
    "collision": BUMP,
    "crash-test": {"mass": 720, "speed": 14, "restitution": 0.1, "duration": 0.092},
    "crush": {"a": CAR, "b": CAR, "a.crush": 0.3},
    "curb": {"track": 1.6, "height": 0.8, "mass": 2500, "roll_inertia": 1400},
    "reconstruction": CROSSING,
    "rollover": {"track": 1.6, "height": 0.8},
    "skid": {**SKID, "yaw_rate": 3, "locked": ["fl"]},
}
FILE = """format = 1
kind = "barrier"
description = "<b>The wall</b>"
mass = "1 t"
speed = { min = "54 km/h", max = "72 km/h" }
crush_modulus = "1.2 MN/m"
resistance_modulus = "65 kN"
"""


@pytest.mark.parametrize(
    ("kind", "changes", "cause"),
    [
        ("collision", {"b.velocity": [12, 0]}, "move apart at 2 m/s"),
        ("collision", {"restitution": 1.2}, "restitution = 1.2: it must be <= 1"),
        ("collision", {"restitution": Range(0.5, 1.2)}, "restitution = 1.2: it must be <= 1"),
        ("collision", {"impulse_ratio": 2}, "would create"),
        ("collision", {"impulse_ratio": -0.1, "a.velocity": [10, 5]}, "wrong sign"),
        ("collision", {"b.velocity_after": [1, 0]}, "before or after"),
        ("collision", {"a.position": [-2, 1]}, "needs a.yaw_inertia [kg m^2] beside a.position"),
        ("collision", {"a.mas": 1}, 'Did you mean "a.mass"?'),
        ("reconstruction", {"b.heading": "180 deg"}, "headings are parallel"),
        ("reconstruction", {"b.heading": "-90 deg"}, "b would have moved against its heading"),
        ("reconstruction", {"a.rest_position": [-20, 30], "b.rest_position": [40, -15]}, "would create"),
        ("crush", {"a.crush": None, "a.speed": 5, "b.speed": 8}, "move apart at 3 m/s"),
        ("barrier", {"crush": 0.3}, "takes only one of speed, crush"),
        ("barrier", {"speed": 1e9}, "far beyond"),
        ("barrier", {"speed": Range(20, 10)}, "min that is above its max"),
        ("barrier", {"speed": {"min": 10}}, "needs both min and max"),
        ("barrier", {"mass": None, "resistance_modulus": None}, "needs mass [kg], resistance_modulus [N]"),
        ("barrier", {"speed": "3 kg"}, "a mass is not a speed"),
        ("skid", {"model": "ring"}, "all its wheels locked"),
        ("rollover", {"cross_slope": -1.1}, "tips even at rest"),
        ("cargo", {"cargo.stiffness": None}, "needs cargo.stiffness"),
    ],
)
def test_an_impossible_case_is_refused_with_its_cause(kind, changes, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        calculate(kind, CASES[kind] | changes)


@pytest.mark.parametrize(("restitution", "after", "cause"), [(0, 5, "no restitution"), (0.2, 3, "do not part")])
def test_an_inverse_collision_needs_a_rebound(restitution, after, cause):
    keys = {"a": {"mass": 1, "velocity_after": [4, 0]}, "b": {"mass": 1, "velocity_after": [after, 0]}}
    with pytest.raises(InputError, match=cause):
        calculate("collision", {"restitution": restitution, **keys})


def test_a_range_gives_the_closed_forms_extremes():
    answer = calculate("skid", SKID | {"speed": Range(10, 14), "friction": Range(0.5, 0.8), "mass": Range(900, 1100)})
    assert answer["distance"] == pytest.approx((10**2 / (2 * 9.81 * 0.8), 14**2 / (2 * 9.81 * 0.5)), rel=1e-4)


def test_a_bound_inside_the_range_is_found():
    """The loss is greatest in a central hit, and the spin where the lever equals the reduced radius of gyration."""
    keys = {"restitution": 0, "a": {"mass": 1000, "yaw_inertia": 1000, "velocity": [10, 0]}}
    answer = calculate("collision", {**keys, "a.position": Range([-2, -0.4], [-2, 1.7])})
    assert answer["energy_loss"].max == pytest.approx(1000 * 10**2 / 2, rel=1e-5)
    assert answer["a.yaw_rate_after"].min == pytest.approx(-10 / 2, rel=1e-5)


def test_the_impossible_part_of_a_range_is_left_out_with_a_warning():
    with pytest.warns(CosimWarning, match="move apart"):
        answer = calculate("collision", BUMP | {"b.velocity": Range([0, 0], [12, 0])})
    assert 0 < answer["closing_speed"].min < 0.5
    assert answer["closing_speed"].max == 10


def test_the_command_takes_the_documented_keys_of_a_barrier(cosim_cli):
    keys = ["mass=1000", "speed=72 km/h", "crush_modulus=1.2e6", "resistance_modulus=65 kN", "structural_index=2"]
    answer = json.loads(cosim_cli("crash", "barrier", "--json", *(f"--set={key}" for key in keys)).out)
    assert (answer["restitution"], answer["duration"], answer["crush"]) == pytest.approx(
        (0.0416, 0.1008, 0.763), rel=1e-3
    )


def test_set_narrows_or_replaces_a_range_of_a_case_file(cosim_cli):
    Path("wall.toml").write_text(FILE, encoding="utf-8")

    def speed(*settings):
        return json.loads(cosim_cli("crash", "barrier", "wall.toml", "--json", *settings).out)["speed"]

    assert speed() == pytest.approx({"min": 15, "max": 20})
    assert speed("--set", "speed.max=17") == pytest.approx({"min": 15, "max": 17})
    assert speed("--set", "speed=12") == pytest.approx(12)
    assert re.search(
        "15 to 20 m/s +54 to 72 km/h", cosim_cli("crash", "barrier", "wall.toml", "--report", "wall.html").out
    )
    assert "&lt;b&gt;The wall" in Path("wall.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["skid", "wall.toml"], 'wall.toml: this is a case of the kind "barrier"'),
        (["barier"], 'Did you mean "barrier"?'),
        (["barrier", "none.toml"], "there is no file none.toml"),
        (["barrier", "wall.toml", "--report", "wall.toml"], "would be overwritten"),
    ],
)
def test_bad_input_has_status_2(cosim_cli, arguments, cause):
    Path("wall.toml").write_text(FILE, encoding="utf-8")
    outcome = cosim_cli("crash", *arguments)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize("kind", kinds())
def test_every_kind_is_in_the_help_lists_its_keys_and_draws_a_report(kind, cosim_cli):
    assert kind in KINDS
    assert re.search(r"mass\s+kg", cosim_cli("crash", kind, "--keys").out)
    calculate(kind, CASES[kind]).write_report("case.html")
    assert "not checked against crash tests" in Path("case.html").read_text(encoding="utf-8")


def test_the_scene_ends_at_the_rest_positions():
    answer = calculate("reconstruction", CROSSING)
    paths = [t for t in answer._case.plots(answer)[0].traces if t["name"]]
    for path, rest in zip(paths, ([6, 5], [9, 7]), strict=True):
        assert math.dist((path["x"][-1], path["y"][-1]), rest) < 1e-9
