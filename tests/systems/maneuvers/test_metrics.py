"""Each figure, on a signal whose answer is known. Nothing here simulates."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, signal

from components import Motion
from cosim import InputError, Result
from cosim.modeling.ports import Variable
from systems import maneuvers
from systems.maneuvers._calibration import steer_for_three_tenths_g
from systems.maneuvers.ride import weighting
from systems.vehicles.geometry import Wheel

G = 9.80665
MOTION = [*Motion.signals, "steer", "gear"]
OWN = [
    *("straight", "lane-change", "obstacle-avoidance", "constant-radius", "step-steer", "sine-sweep"),
    *("sine-with-dwell", "fishhook", "braking", "acceleration", "ride", "lap"),
]


def make(name, **values):
    return maneuvers.find(name)(**values)


def clock(stop, interval=0.01):
    return np.arange(round(stop / interval) + 1) * interval


def recorded(time, **channels):
    channels = dict.fromkeys(MOTION, 0.0) | channels
    return Result(dict.fromkeys(channels, Variable()), np.column_stack(np.broadcast_arrays(time, *channels.values())))


def scripted(maneuver, control, time):
    return np.interp(time, *np.array(maneuver.script()[control]).T)


def check(metrics, tolerance, **expected):
    for name, value in expected.items():
        assert (
            metrics[name] is value
            if value is None or isinstance(value, bool)
            else metrics[name] == approx(value, rel=tolerance)
        ), name


def test_every_run_has_its_distance_speed_and_peaks():
    t = clock(10)
    wave = -np.sin(np.pi * t / 10)
    run = recorded(t, x=3 * t, y=4 * t, vx=5 + t, ay=2 * wave, yaw_rate=3 * wave, roll=0.1 * wave, sideslip=0.2 * wave)
    metrics = make("straight").metrics(run)
    check(metrics, 1e-12, distance=50, final_speed=15, peak_lateral_acceleration=2)
    check(metrics, 1e-12, peak_yaw_rate=3, peak_roll=0.1, peak_sideslip=0.2)


@pytest.mark.parametrize("name", OWN)
@pytest.mark.parametrize("rows", [1, 2, 30, 1500])
def test_vehicle_that_stands_still_gives_the_same_flat_figures_however_short_the_run(name, rows):
    metrics = make(name).metrics(recorded(np.arange(rows) * 0.01))
    assert list(metrics) == list(make(name).metrics(recorded(clock(50), vx=20.0, x=20 * clock(50), steer=0.1)))
    assert all(
        value is None or (type(value) in (float, int, bool) and math.isfinite(value)) for value in metrics.values()
    )
    assert metrics.get("passed") is not True
    assert set(make(name).metric_units) <= set(metrics)


@pytest.mark.parametrize("side", [1, -1])
def test_step_steer_times_a_first_and_a_second_order_response(side):
    t, lag, natural, damping = clock(12, 0.001), 0.2, 8.0, 0.4
    after, damped = np.maximum(t - 1, 0), natural * math.sqrt(1 - damping**2)

    def second(t):
        return 1 - np.exp(-damping * natural * t) * (
            np.cos(damped * t) + damping * natural / damped * np.sin(damped * t)
        )

    steer = np.interp(t, [0.95, 1.05], [0, 0.5 * side])
    run = recorded(t, steer=steer, yaw_rate=0.2 * side * second(after), ay=4 * side * (1 - np.exp(-after / lag)))
    metrics = make("step-steer").metrics(run)
    check(metrics, 1e-6, steady_yaw_rate=0.2 * side, steady_lateral_acceleration=4 * side, yaw_gain=0.4)
    check(metrics, 1e-4, lateral_acceleration_response_time=lag * math.log(10), lateral_acceleration_peak_time=None)
    check(metrics, 1e-4, yaw_rate_response_time=optimize.brentq(lambda t: second(t) - 0.9, 0, 0.4))
    check(metrics, 1e-4, yaw_rate_overshoot=math.exp(-math.pi * damping * natural / damped))
    check(metrics, 2e-3, yaw_rate_peak_time=math.pi / damped, lateral_acceleration_overshoot=0)


def test_sine_sweep_finds_the_gain_and_the_phase_of_known_filters():
    sweep, hertz, damping = make("sine-sweep"), 1.2, 0.35
    t, natural = clock(sweep.duration(), 0.002), 2 * math.pi * hertz
    steer = scripted(sweep, "steer", t)
    yaw_rate = signal.lsim(([0.3 * natural**2], [1, 2 * damping * natural, natural**2]), steer, t)[1]
    metrics = sweep.metrics(recorded(t, steer=steer, yaw_rate=yaw_rate, ay=signal.lsim(([8], [0.2, 1]), steer, t)[1]))

    def second(frequency):
        return 0.3 / (1 + 2j * damping * frequency / hertz - (frequency / hertz) ** 2)

    first, low = 8 / (1 + 0.4j * math.pi), abs(second(0.1))
    check(metrics, 2e-3, yaw_gain=low, yaw_rate_gain_1_hz=abs(second(1)), yaw_rate_phase_1_hz=np.angle(second(1)))
    check(metrics, 2e-3, lateral_acceleration_gain_1_hz=abs(first), lateral_acceleration_phase_1_hz=np.angle(first))
    check(metrics, 3e-3, resonance_ratio=0.3 / (2 * damping * math.sqrt(1 - damping**2)) / low)
    check(metrics, 1e-2, resonance_frequency=hertz * math.sqrt(1 - 2 * damping**2))
    check(metrics, 2e-3, yaw_rate_bandwidth=optimize.brentq(lambda f: abs(second(f)) - low / math.sqrt(2), 1, 3))


@pytest.mark.parametrize(("direction", "side"), [("left", 1), ("right", -1)])
def test_constant_radius_finds_the_gradients_and_the_limit_though_the_path_drifts(direction, side):
    t = clock(100)
    ay = np.minimum(0.2 + 0.1 * np.maximum(t - 8, 0), 7.0)
    radius = 100 + 0.2 * ay + np.maximum(t - 85, 0)
    speed = np.sqrt(ay * radius)
    turned = integrate.cumulative_trapezoid(speed / radius, t, initial=0)
    sideslip = 1.5 / radius - 0.004 * ay
    left = {"y": 100 - radius * np.cos(turned), "yaw": turned - sideslip, "sideslip": sideslip, "roll": 0.008 * ay}
    left["steer"] = 16 * (2.5 / radius + 0.002 * ay)
    run = recorded(t, x=radius * np.sin(turned), vx=speed, **{name: side * values for name, values in left.items()})
    metrics = make("constant-radius", direction=direction, wheelbase=2.5).metrics(run)
    check(metrics, 1e-3, understeer_gradient=0.002, steering_gradient=0.032, steering_ratio=16)
    check(metrics, 1e-3, roll_gradient=0.008, sideslip_gradient=-0.004, limit_lateral_acceleration=7)


@pytest.mark.parametrize(
    ("name", "lanes"),
    [
        ("lane-change", [(0, 15, -1.225, 1.225), (45, 70, 2.275, 4.925), (95, 125, -1.225, 1.625)]),
        ("obstacle-avoidance", [(0, 12, -1.225, 1.225), (25.5, 36.5, 2.225, 5.225), (49, 61, -1.225, 1.775)]),
    ],
)
@pytest.mark.parametrize("side", [1, -1])
def test_lanes_for_a_car_two_meters_wide_are_those_of_iso_3888(name, lanes, side):
    course = make(name, vehicle_size=[4, 2, 1], approach=0, offset=side * make(name).offset)
    found = [
        (start, end, side * center - width / 2, side * center + width / 2)
        for start, end, center, width in course.lanes()
    ]
    np.testing.assert_allclose(found, lanes)


@pytest.mark.parametrize("name", ["lane-change", "obstacle-avoidance"])
def test_cones_are_hit_when_they_come_under_the_body(name):
    course, t = make(name, vehicle_size=[4, 2, 1], origin=[5, 7, 0.5]), clock(12)
    x = 30 * t - t**2
    edges = [edge for start, end, *_ in course.lanes() for edge in (start - 3, end + 3)]
    centered = np.interp(x, edges, np.repeat([lane[2] for lane in course.lanes()], 2))

    def metrics(y):
        placed = course.placed(np.column_stack([x, y]))
        return course.metrics(recorded(t, x=placed[:, 0], y=placed[:, 1], yaw=0.5, vx=30 - 2 * t))

    speeds = {"entry_speed": math.sqrt(900 - 4 * 30), "exit_speed": math.sqrt(900 - 4 * course.lanes()[-1][1])}
    check(metrics(centered), 1e-5, passed=True, cones_hit=0, cone_clearance=0.225, **speeds)
    check(metrics(centered + 0.24), 1e-5, passed=False, cones_hit=3, cone_clearance=-0.015)
    check(metrics(centered + 20), 1e-5, passed=False, cones_hit=0)


@pytest.mark.parametrize("size", [[4, 2, 1], [16, 2.5, 4], [1, 3, 1]])
@pytest.mark.parametrize("rows", [1, 40, 3000])
def test_clearances_are_the_least_over_all_rows_of_a_body_that_tumbles(size, rows):
    course = make("lane-change", vehicle_size=size)
    x, y, yaw = np.random.default_rng(rows).uniform([20, -6, -4], [160, 9, 4], (rows, 3)).T
    expected = []
    for cone_x, cone_y in course.cones():
        ahead = (cone_x - x) * np.cos(yaw) + (cone_y - y) * np.sin(yaw)
        beside = (cone_y - y) * np.cos(yaw) - (cone_x - x) * np.sin(yaw)
        point, half = np.column_stack([ahead, beside]), np.divide(size[:2], 2)
        outside = np.linalg.norm(point - np.clip(point, -half, half), axis=1)
        expected.append(np.where(outside > 0, outside, -(half - np.abs(point)).min(axis=1)).min())
    assert course.clearances(recorded(np.arange(rows), x=x, y=y, yaw=yaw)) == approx(expected, abs=1e-12)


def test_calibration_reads_the_steer_at_three_tenths_of_g_from_the_first_rise():
    t = clock(20)
    ay = np.interp(t, [0, 0.2, 4.2, 8, 12], [0, 0, 0.5 * G, 0.8 * G, 0.2 * G])
    assert steer_for_three_tenths_g(recorded(t, steer=0.2 * t, ay=ay)) == approx(0.2 * 2.6)
    with pytest.raises(InputError, match="calibration_steer"):
        steer_for_three_tenths_g(recorded(t, steer=0.2 * t, ay=ay / 4))


def test_sine_with_dwell_steers_at_0_7_hz_and_pauses_for_half_a_second_at_its_second_peak():
    test, t = make("sine-with-dwell", calibration_steer=0.4, factor=5), clock(4) - 1
    phase = np.clip(np.where(t > 0.75 / 0.7, np.maximum(t - 0.5, 0.75 / 0.7), t), 0, 1 / 0.7)
    np.testing.assert_allclose(scripted(test, "steer", t + 1), 2 * np.sin(2 * np.pi * 0.7 * phase), atol=1e-4)


@pytest.mark.parametrize(("direction", "side"), [("left", 1), ("right", -1)])
@pytest.mark.parametrize(
    ("first", "second", "pull", "factor", "passed"),
    [
        (0.34, 0.19, 3.3, 5, True),
        (0.36, 0.19, 3.3, 5, False),
        (0.34, 0.21, 3.3, 5, False),
        (0.34, 0.19, 3.1, 5, False),
        (0.34, 0.19, 2.0, 4.5, True),
        (1.5, 2.0, 3.3, 5, False),
    ],
)
def test_sine_with_dwell_judges_by_the_limits_of_fmvss_126(direction, side, first, second, pull, factor, passed):
    test = make("sine-with-dwell", calibration_steer=0.4, factor=factor, direction=direction)
    t, end = clock(5.5, 0.001), 1 + 1 / 0.7 + 0.5
    times = [1, 1.5, 2.2, 2.6, end + 0.9, end + 1.1, end + 1.7]
    yaw_rate = 0.5 * side * np.interp(t, times, [0, 1.4, -1, -0.9, -first, -first, -second])
    place = (20 * t + 0.5j * side * pull * np.maximum(t - 1, 0) ** 2) * np.exp(0.3j)
    run = recorded(t, steer=scripted(test, "steer", t), yaw_rate=yaw_rate, x=place.real, y=place.imag, yaw=0.3)
    begun = math.asin(math.radians(5) / (0.4 * factor)) / (2 * math.pi * 0.7)
    metrics = test.metrics(run)
    check(metrics, 1e-4, passed=passed, yaw_rate_ratio_1000_ms=first, yaw_rate_ratio_1750_ms=second)
    check(metrics, 1e-4, lateral_displacement=pull / 2 * (begun + 1.07) ** 2, reversal_yaw_rate=-0.5 * side)
    check(metrics, 1e-4, calibration_steer=0.4, steer_amplitude=0.4 * factor * side)


def test_car_that_spins_on_with_the_first_steer_fails_the_sine_with_dwell():
    test, t = make("sine-with-dwell", calibration_steer=0.4, factor=5), clock(5.5)
    metrics = test.metrics(recorded(t, steer=scripted(test, "steer", t), yaw_rate=0.3 * t, y=2 * t**2))
    check(metrics, 0, passed=False, yaw_rate_ratio_1000_ms=None)


@pytest.mark.parametrize(("height", "passed"), [(0.05, True), (0.052, False), (1.45, False)])
def test_fishhook_measures_how_high_the_wheels_of_one_side_rise(height, passed):
    """A rigid car rolls about its right wheels, while its left front wheel rises 20 mm more on its spring."""
    places = {"fl": (1, 0.75), "fr": (1, -0.75), "rl": (-1, 0.75), "rr": (-1, -0.75)}
    wheels = [Wheel(name, "chassis", x, y, 0.0, 0.3) for name, (x, y) in places.items()]
    t = clock(4)
    share = np.interp(t, [1, 2, 3], [0, 1, 0])
    roll, left = share * math.asin(height / 1.5), 1000.0 * (share == 0)
    loads = {"fz_fl": left, "fz_rl": left, "fz_fr": 4000.0, "fz_rr": 4000.0}
    run = recorded(t, roll=roll, z=0.3 + 0.75 * np.sin(roll), travel_fl=0.02 * share, **loads)
    metrics = make("fishhook", wheels=wheels, calibration_steer=0.4, dwell_time=0.3).metrics(run)
    check(metrics, 1e-9, passed=passed, two_wheel_lift=height, wheel_lift=height + 0.02 * np.cos(roll.max()))
    check(metrics, 1e-9, least_tire_load=0, peak_load_transfer=1, rolled_over=height > 1, dwell_time=0.3)
    level = make("fishhook", wheels=wheels).metrics(recorded(t, **{**loads, "fz_fl": 1000.0, "fz_rl": 1000.0}))
    check(level, 1e-9, passed=True, wheel_lift=0, least_tire_load=1000, peak_load_transfer=0.6)


def test_braking_measures_a_stop_at_constant_deceleration_after_a_delay():
    t, course = clock(7), 0.02
    braked = np.clip(t - 1.2, 0, 30 / 8)
    way = 30 * np.minimum(t, 1.2) + 30 * braked - 4 * braked**2
    slips = {"fl": -1.0 * (t > 2), "fr": -1.0 * (abs(t - 2) < 0.05), "rl": -1.0 * (t > 4.6), "rr": -0.2}
    run = recorded(
        t,
        x=way * math.cos(course),
        y=-way * math.sin(course),
        vx=30 - 8 * braked,
        yaw=1 - 0.1 * braked,
        **{f"slip_ratio_{wheel}": slip for wheel, slip in slips.items()},
    )
    metrics = make("braking").metrics(run)
    check(metrics, 1e-4, stopping_distance=6 + 900 / 16, stopping_time=0.2 + 30 / 8, mean_deceleration=8)
    check(metrics, 1e-9, wheels_locked=1, yaw_deviation=0.375, lateral_deviation=way[-1] * math.sin(course))


def test_acceleration_measures_a_launch_at_constant_acceleration():
    t = clock(30)
    after = np.maximum(t - 1, 0)
    metrics = make("acceleration").metrics(recorded(t, x=1.5 * after**2, vx=3 * after, ax=3.0 * (t > 1)))
    check(metrics, 1e-6, time_to_target_speed=100 / 3.6 / 3, peak_acceleration=3)
    check(metrics, 1e-6, time_to_400_m=math.sqrt(800 / 3), speed_at_400_m=math.sqrt(2400))
    check(metrics, 1e-6, time_to_1000_m=math.sqrt(2000 / 3), speed_at_1000_m=math.sqrt(6000))


def test_weightings_are_the_third_octave_factors_of_iso_2631():
    frequency = np.outer([1, 10], [1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8]).ravel()
    wk = [482, 484, 494, 531, 631, 804, 967, 1039, 1054, 1036, 988, 902, 768, 636, 513, 405, 314, 246, 186, 132]
    np.testing.assert_allclose(1000 * abs(weighting(frequency, True)), wk, atol=1)
    np.testing.assert_allclose(1000 * abs(weighting(frequency[[0, 3, 6, 9]], False)), [1011, 890, 512, 253], atol=1)


def test_ride_weights_sines_by_the_factors_of_their_frequencies():
    t = clock(102, 0.004)
    waves = {name: np.sin(2 * np.pi * 10**band * t) for name, band in {"ax": 0.0, "ay": 0.3, "az": 0.7}.items()}
    metrics = make("ride").metrics(recorded(t, **waves))
    along, across, up = np.array([1.011, 0.890, 1.039]) / math.sqrt(2)
    check(metrics, 2e-3, weighted_longitudinal_acceleration=along, weighted_lateral_acceleration=across)
    check(metrics, 2e-3, weighted_vertical_acceleration=up, weighted_acceleration=math.hypot(along, across, up))
    check(metrics, 2e-3, vibration_dose=1.039 * (3 / 8 * 100) ** 0.25, crest_factor=math.sqrt(2))


def test_seat_ahead_of_the_center_of_mass_feels_the_pitch():
    t, rate = clock(42, 0.002), 2 * np.pi * 10**0.7
    run = recorded(t, pitch_rate=0.01 * np.sin(rate * t), az=0.01 * rate * np.cos(rate * t))
    felt = [make("ride", seat=[x, 0, 0]).metrics(run)["weighted_vertical_acceleration"] for x in (-1, 0, 1)]
    assert felt == approx(np.array([2, 1, 0]) * 1.039 * 0.01 * rate / math.sqrt(2), abs=1e-3)


def test_lap_times_a_circle_that_is_driven_a_little_outside():
    turned, t = np.linspace(0, 2 * np.pi, 721), clock(36)
    lap = make("lap", center_line=100 * np.column_stack([np.sin(turned), 1 - np.cos(turned)]))
    speed = np.interp(t, [0, 10, 20, 34, 35], [20, 22, 20, 20, 50])
    metrics = lap.metrics(recorded(t, x=101 * np.sin(t / 5), y=100 - 101 * np.cos(t / 5), vx=speed))
    check(metrics, 1e-4, lap_time=10 * np.pi, lap_length=200 * np.pi, mean_speed=20, top_speed=22)
    check(metrics, 2e-3, peak_path_error=1)


def test_lap_follows_a_track_that_crosses_itself():
    def eight(angle):
        return np.column_stack([200 * np.sin(angle), 80 * np.sin(2 * angle)])

    t = clock(70)
    x, y = eight(t / 10).T
    metrics = make("lap", center_line=eight(np.linspace(0, 2 * np.pi, 1001))).metrics(recorded(t, x=x, y=y))
    assert metrics["lap_time"] == approx(20 * np.pi, rel=1e-4)
    assert metrics["peak_path_error"] < 0.01
