"""The worked examples of the textbook's appendix on road accidents, with its misprints corrected."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from systems.crash import calculate
from systems.crash.skid import ring_share

G = 9.81


def holds(case, **found):
    """Every result of the case is among those found, and within its tolerance."""
    expected = {name: entry for name, entry in case.items() if isinstance(entry, dict) and "value" in entry}
    assert found.keys() == expected.keys()
    for name, entry in expected.items():
        assert np.asarray(found[name]) == pytest.approx(np.array(entry["value"]), abs=entry["tol"]), name


def pair(**keys):
    return {f"{name}.{key}": value for key, values in keys.items() for name, value in zip("ab", values, strict=True)}


def structure(given):
    return {
        "mass": given["mass"],
        "crush_modulus": given["K"],
        "resistance_modulus": given["Kr"],
        "structural_index": given["beta0"],
    }


def test_speeds_at_the_intersection_follow_from_the_rest_positions(reference):
    given = (case := reference["D1_intersection"])["inputs"]
    common = pair(
        mass=(given["mA"], given["mB"]),
        friction=(given["fA"], given["fB"]),
        heading=(given["heading_A"], given["heading_B"]),
        rest_position=(given["end_A"], given["end_B"]),
        final_speed=(0, given["wall_speed_B"]),
    )
    answers = [
        [
            calculate("reconstruction", common | pair(position=([xa, ya], [xb, yb])))
            for ya, yb in zip(given["yA1"], given["yB1"], strict=True)
        ]
        for xa, xb in zip(given["xA1"], given["xB1"], strict=True)
    ]
    speeds = {name: [[answer[f"{name}.speed"] for answer in row] for row in answers] for name in "ab"}
    holds(case, VA1=speeds["a"], VB1=speeds["b"])


def crossing(given, **more):
    keys = pair(
        mass=(given["mA"], given["mB"]),
        yaw_inertia=(given["JA"], given["JB"]),
        position=(given["centre_A"], given["centre_B"]),
        heading=("90 deg", "180 deg"),
        **more,
    )
    return calculate("reconstruction", {"point": [0, 0], "normal": 0, **keys})


def test_skid_distances_give_the_restitution_and_the_impulse_ratio(reference):
    given = (case := reference["D2_from_skid_distances"])["inputs"]
    rest = [np.add(given[f"centre_{name}"], given[f"travel_{name}"]) for name in "AB"]
    answer = crossing(given, rest_position=rest, friction=(given["fA"], given["fB"]))
    holds(
        case,
        distance_A=answer["a.distance"],
        VA2=answer["a.speed_after"],
        VB2=answer["b.speed_after"],
        VA1=answer["a.speed"],
        VB1=-answer["b.speed"],
        impulse_ratio=answer["impulse_ratio"],
        restitution=answer["restitution"],
    )


def test_exit_velocities_give_the_impulse_the_spins_and_the_rotations(reference):
    given = (case := reference["D2_impulse_algebra"])["inputs"]
    answer = crossing(given, velocity_after=(given["VA2"], given["VB2"]))
    rotations = [
        calculate(
            "skid",
            {"model": "separate", "mass": given[f"m{name}"], "yaw_inertia": given[f"J{name}"], "speed": 0}
            | {"wheelbase": 1.6 * radius, "track": 1.2 * radius, "friction": given["spin_friction"]}
            | {"yaw_rate": answer[f"{name.lower()}.yaw_rate_after"]},
        )["rotation"]
        for name, radius in zip("AB", given["mean_radius"], strict=True)
    ]
    holds(
        case,
        VA1=answer["a.speed"],
        VB1=-answer["b.speed"],
        impulse=-answer["impulse"],
        impulse_ratio=answer["impulse_ratio"],
        restitution=answer["restitution"],
        spin_A=answer["a.yaw_rate_after"],
        spin_B=answer["b.yaw_rate_after"],
        rotation_A=rotations[0],
        rotation_B=-rotations[1],
    )


@pytest.mark.parametrize("car", ["mini", "bmc1100", "anglia", "bmc1800"])
def test_a_crash_test_gives_the_published_moduli(reference, car):
    given = dict((case := reference[f"table_D1_{car}"])["inputs"])
    given["structural_index"] = given.pop("beta0")
    answer = calculate("crash-test", given)
    holds(case, K=answer["crush_modulus"], Kr=answer["resistance_modulus"])


def test_barrier_impact_at_20_meters_a_second(reference):
    given = (case := reference["D3_barrier"])["inputs"]
    answer = calculate("barrier", {"speed": given["speed"], **structure(given)})
    holds(
        case, beta=answer["shape"], **{key: answer[key] for key in ("restitution", "duration", "crush", "peak_force")}
    )


def test_one_crush_gives_the_closing_speed_of_a_head_on_collision(reference):
    given = (case := reference["D4_head_on"])["inputs"]
    answer = calculate("crush", {"a.crush": given["crush_A"], **pair(**structure(given))})
    alone = {}
    for index, name in enumerate("AB"):
        keys = {key: values[index] for key, values in structure(given).items()}
        barrier = calculate("barrier", {"crush": answer[f"{name.lower()}.crush"], **keys})
        alone |= {f"e{name}": barrier["restitution"], f"beta{name}": barrier["shape"]}
        alone |= {
            f"duration{name}": barrier["duration"],
            f"barrier_speed_{name}": answer[f"{name.lower()}.barrier_speed"],
        }
    same = {key: answer[key] for key in ("peak_force", "restitution", "closing_speed")}
    holds(case, crush_B=answer["b.crush"], energy=answer["energy_loss"], beta=answer["shape"], **same, **alone)


def test_two_speeds_give_the_crush_of_a_head_on_collision(reference):
    given = (case := reference["D5_head_on_inverse"])["inputs"]
    cars = pair(**structure(given))
    answer = calculate("crush", cars | pair(speed=(given["VA1"], given["VB1"])))
    holds(
        case,
        closing_speed_at_743mm=calculate("crush", {**cars, "a.crush": "743 mm"})["closing_speed"],
        crush_A=answer["a.crush"],
        restitution=answer["restitution"],
        peak_force=answer["peak_force"],
        energy=answer["energy_loss"],
        VA2=answer["a.speed_after"],
        VB2=answer["b.speed_after"],
    )


@pytest.mark.parametrize("name", ["table_D3", "D6_reduced_friction"])
def test_friction_of_a_turning_ring(reference, name):
    ratios, share = np.array(reference[name]["inputs"]["a"]), np.vectorize(ring_share)
    holds(reference[name], F=share(ratios), F_of_inverse=share(1 / ratios))


def skid(given, **more):
    keys = {key: given[key] for key in ("mass", "track", "friction", "speed", "sideslip", "yaw_rate")}
    return calculate("skid", {"yaw_inertia": given["Jz"], "wheelbase": given["a"] + given["b"], **keys, **more})


def test_skid_on_locked_wheels(reference):
    answer = skid((case := reference["D6_locked_wheels"])["inputs"])
    same = {key: answer[key] for key in ("distance", "rotation")}
    holds(case, time=answer["duration"], end_position=answer["final_position"], **same)


def test_skid_on_a_ring(reference):
    answer = skid((case := reference["D6_ring_model"])["inputs"], model="ring")
    holds(case, time=answer["duration"], distance=answer["distance"], rotation=-answer["rotation"])


def test_slide_and_spin_taken_separately(reference):
    answer = skid((case := reference["D6_separate_motions"])["inputs"], model="separate")
    times = {"spin_time": answer["spin_duration"], "slide_time": answer["duration"]}
    holds(case, distance=answer["distance"], rotation=-answer["rotation"], **times)


def test_skid_on_free_wheels_ends_rolling_forward(reference):
    given = (case := reference["D7_free_wheels"])["inputs"]
    answer = skid(
        given,
        locked=[],
        rolling_resistance=given["rolling_coefficient"],
        saturation_angle=given["alpha1"],
        stop=given["time"],
    )
    forward, lateral = answer["final_velocity"]
    holds(
        case,
        position=answer["final_position"],
        rotation=answer["rotation"],
        forward_speed=forward,
        lateral_speed=lateral,
    )


def curb(given, restitution):
    half_track = given["h"] / given["A"]
    keys = {"height": given["h"], "track": 2 * half_track, "mass": 1000, "angle": given["impact_angle"]}
    return calculate(
        "curb", {"roll_inertia": 1000 * (given["B"] * half_track) ** 2, "restitution": restitution, **keys}
    )


def test_curb_by_the_textbooks_shorter_formula(reference):
    given = (case := reference["D_kerb_as_printed"])["inputs"]
    speed = curb(given, given["restitution"])["simplified_speed"]
    holds(case, speed=speed, coefficient=(speed * math.sin(given["impact_angle"])) ** 2 / (G * given["h"]))


def test_curb_by_the_whole_kinetic_energy(reference):
    given = (case := reference["D_kerb_corrected"])["inputs"]
    elastic, plastic = (curb(given, restitution) for restitution in given["restitution"])
    holds(
        case,
        elastic_v2_over_v1=elastic["lateral_speed_after"] / elastic["lateral_speed"],
        elastic_p2_h_over_v1=-elastic["roll_rate_after"] * given["h"] / elastic["lateral_speed"],
        elastic_coefficient=elastic["lateral_speed"] ** 2 / (G * given["h"]),
        plastic_v2_over_v1=plastic["lateral_speed_after"] / plastic["lateral_speed"],
        plastic_coefficient=plastic["lateral_speed"] ** 2 / (G * given["h"]),
        plastic_speed=plastic["speed"],
        speed_ratio=plastic["simplified_speed"] / elastic["simplified_speed"],
    )


@pytest.fixture
def cargo(reference):
    """Solves a cargo of 1 kg in the barrier example, in units of its speed and its duration."""
    given = reference["D3_barrier"]["inputs"]
    crash = {"speed": (speed := given["speed"]), **structure(given)}
    duration = calculate("barrier", crash)["duration"]

    def solve(clearance, stiffness, damping):
        keys = {
            "clearance": clearance * speed * duration,
            "stiffness": stiffness / duration**2,
            "damping": damping / duration,
        }
        answer = calculate("cargo", {**crash, "cargo": {"mass": 1, **keys}})
        return {
            "contact_time": answer["cargo.contact_time"] / duration,
            "contact_speed_over_V1": answer["cargo.contact_speed"] / speed,
            "peak_acceleration": answer["cargo.peak_deceleration"] * duration / speed,
            "peak_travel": answer["cargo.peak_travel"] / (speed * duration),
            "damping_ratio": answer["cargo.damping_ratio"],
        }

    return solve


def test_cargo_meets_its_restraint(reference, cargo):
    given = (case := reference["D_transported_object"])["inputs"]
    stiffness = given["k_t2sq_over_m"]
    answers = [cargo(clearance, stiffness, given["c_t2_over_m"]) for clearance in given["clearance"]]

    def peak(ratio, clearance):
        return cargo(clearance, stiffness, 2 * ratio * math.sqrt(stiffness))["peak_acceleration"]

    best = [
        minimize_scalar(peak, bounds=(0.1, 0.7), args=(c,), options={"xatol": 2e-3}).x for c in given["clearance"][1:]
    ]
    columns = {key: [answer[key] for answer in answers] for key in answers[0] if key != "damping_ratio"}
    holds(case, best_damping_ratio_nonzero_clearances=best, **columns)


def test_damping_ratio_of_the_restraint(reference, cargo):
    given = (case := reference["D_damping_ratio"])["inputs"]
    holds(case, damping_ratio=cargo(0, given["k_t2sq_over_m"], given["c_t2_over_m"])["damping_ratio"])
