"""The barrier, the ground and the ellipsoids, on free bodies."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial import Delaunay, HalfspaceIntersection
from scipy.spatial.transform import Rotation

import components
from components.impact._box import overlap
from cosim import InputError, System, entries, matrix, vector
from systems.crash import calculate

Rigid = components.model("chassis", "rigid")
Barrier, Ellipsoids, Ground = (components.model("impact", name) for name in ("barrier", "ellipsoids", "ground"))
MASS, INERTIA, SIZE = 1200.0, np.array([500.0, 1900.0, 2100.0]), np.array([4.4, 1.8, 1.2])
BOX = {"body_size": SIZE, "body_center": [0, 0, 0]}
STIFFNESS = 0.54e6
RAIL = {
    "bottom": 0.3,
    "top": 0.8,
    "load_curve": [[0, 0], [0.2, 60e3], [3, 200e3]],
    "hard_points": [[1.4, 0.7, -0.1], [1.4, -0.7, -0.1]],
    "hard_point_stiffness": [3e5, 3e5],
}


def number(low, high):
    return st.floats(low, high, allow_subnormal=False)


def triple(reach):
    return st.tuples(*[number(-reach, reach)] * 3)


def body(velocity=(0, 0, 0), angles=(0, 0, 0), **values):
    """A free body whose velocity is given in earth axes."""
    turn = Rotation.from_euler("xyz", angles)
    start = {"orientation": turn.as_quat(scalar_first=True), "velocity": turn.inv().apply(np.array(velocity, float))}
    return Rigid(**{"mass": MASS, "inertia": INERTIA, "gravity": 0, "mounts": {"body": [0, 0, 0]}, **start, **values})


def run(chassis, contact, **options):
    system = (
        System(integrator="adams-bashforth", record=["car.motion.*", "hit.*"]).add("car", chassis).add("hit", contact)
    )
    system.connect("car.body", "hit.mount")
    if "contact" in contact.connectors:
        system.add("road", components.model("road", "plane")(grade=options.pop("grade"), contacts={"body": 8}))
        system.connect("road.body", "hit.contact")
    return system.simulate(**options)


def motion(result, name="car"):
    """The position, the rotation, and the velocity and the angular velocity in body axes."""
    names = ["x y z", "roll pitch yaw", "vx vy vz", "roll_rate pitch_rate yaw_rate"]
    position, angles, velocity, spin = (
        np.column_stack([result[f"{name}.motion.{n}"] for n in row.split()]) for row in names
    )
    return position, Rotation.from_euler("xyz", angles), velocity, spin


def kinetic_energy(result):
    _, _, velocity, spin = motion(result)
    return (MASS * (velocity**2).sum(axis=1) + spin**2 @ INERTIA) / 2


def polytope(center, half_axes, bottom, top):
    """Volume, moment and depth by Qhull."""
    inverse = np.linalg.inv(half_axes)
    faces = [[*(side * row), -side * row @ center - 1] for row in inverse for side in (1, -1)]
    planes = np.array([*faces, [-1, 0, 0, 0], [0, 0, -1, bottom], [0, 0, 1, -top]])
    ball = linprog(
        [0, 0, 0, -1],
        np.column_stack([planes[:, :3], np.linalg.norm(planes[:, :3], axis=1)]),
        -planes[:, 3],
        bounds=(None, None),
    )
    if ball.x[3] < 1e-9:
        return 0, np.zeros(3), 0
    corners = HalfspaceIntersection(planes, ball.x[:3]).intersections
    cells = corners[Delaunay(corners).simplices]
    volumes = abs(np.linalg.det(cells[:, 1:] - cells[:, :1])) / 6
    return volumes.sum(), volumes @ cells.mean(axis=1), corners[:, 0].max()


def test_the_clipped_box_has_the_volume_and_the_centroid_that_qhull_finds():
    random = np.random.default_rng(1)
    square = [Rotation.from_euler("xz", angles, degrees=True) for angles in itertools.product((0, 90), (0, 25, 90))]
    for turn in [*square, *Rotation.random(24, rng=random)]:
        center, half_axes = random.uniform(-0.8, 0.5, 3), turn.as_matrix() * SIZE / 2
        heights = (-0.2, 0.45) if random.random() < 0.6 else (None, None)
        cuts = [vector(-heights[0], 0, 1), vector(heights[1], 0, -1)] if heights[0] else []
        found = overlap(matrix(center[:, None].tolist()), matrix(half_axes.tolist()), cuts)
        for ours, theirs in zip(found, polytope(center, half_axes, heights[0] or -9, heights[1] or 9), strict=True):
            assert [float(value) for value in entries(ours)] == pytest.approx(np.ravel(theirs), abs=1e-10)


@pytest.mark.parametrize(("speed", "heading"), [(5, 0), (14, 0), (28, 0), (14, 2.1)])
def test_head_on_the_peak_crush_is_that_of_the_energy_and_the_stiffness(speed, heading):
    ahead = np.array([math.cos(heading), math.sin(heading), 0])
    wall = Barrier(**BOX, position=3 * ahead[:2], heading=heading - math.pi / 2)
    result = run(body(speed * ahead, (0, 0, heading)), wall, stop=0.4)
    rate = STIFFNESS * SIZE[1] * SIZE[2]
    assert result["hit.crush"].max() == pytest.approx(speed * math.sqrt(MASS / rate), rel=3e-3)
    assert 0.05 < -result["car.motion.vx"][-1] / speed < math.sqrt(rate / wall.unloading_stiffness)


def test_a_low_barrier_and_hard_points_add_their_own_stiffness():
    values = RAIL | {"load_curve": [[0, 0], [1, 1e6]], "damping": 1e12, "bottom": 0.4}
    result = run(body([20, 0, 0], inertia=1e6 * INERTIA), Barrier(**BOX, **values, position=[3, 0]), stop=0.4)
    crush, reach = result["hit.crush"].max(), SIZE[0] / 2 - 1.4
    assert crush > reach + 0.2
    work = STIFFNESS * SIZE[1] * 0.4 * crush**2 / 2 + 6e5 * (crush - reach) ** 2 / 2
    assert work == pytest.approx(MASS * 20**2 / 2, rel=3e-3)


@settings(max_examples=24)
@given(number(2, 30), triple(15), triple(math.pi), triple(4), number(0, 1), st.sampled_from([{}, RAIL]))
def test_no_impact_creates_energy(speed, drift, angles, spin, friction, kind):
    chassis = body([speed, drift[1], drift[2] / 10], angles, angular_velocity=spin)
    result = run(chassis, Barrier(**BOX, **kind, position=[2.5, 0], friction=friction), stop=1)
    energy = kinetic_energy(result)
    assert energy.max() <= energy[0] * (1 + 1e-4)
    assert result["hit.force"].min() >= 0


def test_a_body_that_turns_in_its_dent_is_held_by_the_corner_that_advances():
    """The dent's centroid is at rest, so a force there alone would let the corner sink in freely."""
    chassis = body(angular_velocity=[0, 0, 1])
    result = run(chassis, Barrier(**BOX, position=[SIZE[0] / 2 - 0.3, 0], friction=0), stop=0.3)
    # The advancing half, whose mean depth grows by half the corner's, takes no more than the energy of the spin.
    strength = STIFFNESS * 0.3 * SIZE[1] / 2 * SIZE[2]
    assert 0 < strength * (result["hit.crush"].max() - 0.3) / 2 < INERTIA[2] / 2
    assert kinetic_energy(result)[-1] < kinetic_energy(result)[0]


def test_sliding_along_a_barrier_takes_the_frictions_share_of_the_impulse():
    result = run(body([5, 20, 0], inertia=1e6 * INERTIA), Barrier(**BOX, position=[3, 0], friction=0.4), stop=0.5)
    change = motion(result)[2][-1] - [5, 20, 0]
    assert change[1] / change[0] == pytest.approx(0.4, rel=1e-4)


@pytest.mark.parametrize(("set_ratio", "conserved"), [(0.6, 0.3), (0.3, 0.5)])
def test_a_deformable_barrier_keeps_its_set_and_gives_back_its_share(set_ratio, conserved):
    values = RAIL | {"load_curve": [[0, 0], [2, 400e3]], "set_ratio": set_ratio, "conserved_energy": conserved}
    values |= {"damping": 1e3, "position": [2.3, 0]}
    result = run(body([8, 0, 0], inertia=1e6 * INERTIA), Barrier(**BOX, **values), stop=3, step=1e-4)
    deflection, force = result["hit.deflection"], result["hit.force"]
    peak, back = deflection.max(), slice(deflection.argmax(), None)
    assert deflection[-1] == pytest.approx(set_ratio * peak, rel=1e-3)
    assert result["hit.permanent_set"][-1] == pytest.approx(set_ratio * peak, rel=1e-3)
    spring = force - values["damping"] * np.gradient(deflection, result.time)
    assert -np.trapezoid(spring[back], deflection[back]) == pytest.approx(conserved * 200e3 * peak**2 / 2, rel=5e-3)


def test_a_body_passes_over_a_low_barrier_and_behind_any():
    over = run(body([20, 0, 0], position=[0, 0, 1.41]), Barrier(**BOX, **RAIL, position=[3, 0]), stop=1)
    behind = run(body([20, 0, 0], position=[6, 0, 0.6]), Barrier(**BOX, position=[3, 0]), stop=1)
    assert not over["hit.force"].any()
    assert not behind["hit.force"].any()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"bottom": 1, "top": 0.5}, "top must lie above bottom"),
        ({"hard_points": [[0, 0, 0]]}, "one number for each"),
        ({"hard_points": [[9, 0, 0]], "hard_point_stiffness": [1]}, "outside the box"),
        ({"load_curve": [[0, 5], [1, 9]]}, "must start at"),
    ],
)
def test_an_impossible_barrier_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        Barrier(**values)


@pytest.mark.parametrize("grade", [0, 0.3])
def test_a_tumbling_body_comes_to_rest_on_the_ground_and_never_gains_energy(grade):
    chassis = body([4, 6, 0], (0.5, 0.2, 0), angular_velocity=[-7, 1, 2], position=[0, 0, 2], gravity=9.81)
    result = run(chassis, Ground(**BOX), stop=12, grade=grade)
    position = motion(result)[0]
    energy = kinetic_energy(result) + MASS * 9.81 * position[:, 2]
    assert energy.max() <= energy[0] * (1 + 1e-4)
    assert np.ptp(position[-2000:], axis=0).max() < 1e-6
    assert result["hit.load"][-1] == pytest.approx(MASS * 9.81 / math.hypot(1, grade))


def bump(first, second, **values):
    system = System(record=["?.motion.*", "hit.force"]).add("a", first).add("b", second)
    system.add("hit", Ellipsoids(first_size=SIZE, second_size=SIZE, **values))
    return system.connect("a.body", "hit.first").connect("b.body", "hit.second").simulate(stop=1, step=2e-4)


@settings(max_examples=12)
@given(number(1, 6), triple(0.5), triple(0.6), number(600, 5000))
def test_a_bump_conserves_both_momenta_and_loses_energy(closing, offset, angles, mass):
    result = bump(
        body([20 + closing, 0, 0]), body([20, 0, 0], angles, mass=mass, position=np.add([4.9, 0, 0.6], offset))
    )
    linear = angular = energy = 0
    for name, own in (("a", MASS), ("b", mass)):
        position, turn, velocity, spin = motion(result, name)
        momentum = own * (turn.apply(velocity) - [20, 0, 0])
        linear += momentum
        angular += np.cross(position - np.outer(result.time, [20, 0, 0]), momentum) + turn.apply(INERTIA * spin)
        energy += (momentum**2).sum(axis=1) / (2 * own) + spin**2 @ INERTIA / 2
    assert abs(linear - linear[0]).max() < 1e-6 * MASS * closing
    assert abs(angular - angular[0]).max() < 1e-6 * MASS * closing
    assert energy.max() <= energy[0] * (1 + 1e-6)


def test_an_offset_bump_agrees_with_the_impulsive_model():
    """Equal, parallel ellipsoids touch midway between their centers, along the gradient there."""
    point = np.array([SIZE[0] / 2 * math.cos(0.2), SIZE[1] / 2 * math.sin(0.2)])
    normal = point / SIZE[:2] ** 2 / np.hypot(*point / SIZE[:2] ** 2)
    stiff = {"stiffness": 20e6, "unloading_stiffness": 40e6, "friction": 0}
    result = bump(body([0.5, 0, 0]), body(mass=900, position=[*2 * point, 0.6]), **stiff)
    after = {}
    for name, arm in (("a", point), ("b", -point)):
        _, turn, velocity, spin = motion(result, name)
        after[name] = (
            (velocity := turn.apply(velocity)[-1, :2]),
            spin[-1, 2],
            velocity + spin[-1, 2] * np.array([-arm[1], arm[0]]),
        )
    restitution = normal @ (after["b"][2] - after["a"][2]) / (0.5 * normal[0])
    keys = {"restitution": restitution, "point": point, "normal": math.atan2(normal[1], normal[0])}
    keys["a"] = {"mass": MASS, "yaw_inertia": INERTIA[2], "position": [0, 0], "velocity": [0.5, 0]}
    keys["b"] = {"mass": 900, "yaw_inertia": INERTIA[2], "position": 2 * point, "velocity": [0, 0]}
    answer = calculate("collision", keys)
    assert 0.3 < restitution < math.sqrt(0.5)
    for name, (velocity, yaw_rate, _) in after.items():
        assert velocity == pytest.approx(answer[f"{name}.velocity_after"], rel=0.01)
        assert yaw_rate == pytest.approx(answer[f"{name}.yaw_rate_after"], rel=0.01)
