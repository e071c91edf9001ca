"""Parts with steps of their own."""

import numpy as np
import pytest

import components
from cosim import BlackBox, Input, InputError, Output, System
from systems import load


def block(name, **values):
    return components.model("signal", name)(**values)


def control_loop():
    """x' = u - x under u = -5 x."""
    system = (
        System(stop=0.1).add("plant", block("lag", time_constant=1, output=1)).add("control", block("gain", gain=-5))
    )
    return system.connect("plant.output", "control.input").connect("control.output", "plant.input")


def sampled_solution(time, period):
    def held(span):
        return np.exp(-span) - 5 * (1 - np.exp(-span))

    samples = np.floor(time / period + 1e-9)
    return held(period) ** samples * held(time - samples * period), -5 * held(period) ** samples


@pytest.mark.parametrize("master", ["fused", "jacobi", "gauss-seidel", "implicit", "adaptive"])
@pytest.mark.parametrize("extrapolation", [0, 2])
def test_a_slow_controller_samples_and_holds_under_every_master(master, extrapolation):
    result = control_loop().simulate(master=master, extrapolation=extrapolation, steps={"control": "10 ms"})
    state, control = sampled_solution(result.time, 0.01)
    np.testing.assert_allclose(result["plant.output"], state, atol=1e-10)
    np.testing.assert_allclose(result["control.output"], control, atol=1e-10)


def test_rows_between_the_samples_show_the_held_value_whatever_is_recorded():
    steps = {"control": 0.01, "plant": 0.0005}
    result = control_loop().simulate(steps=steps, interval=0.0035, record=["control.output"])
    assert result.steps == 200
    np.testing.assert_allclose(result.time[:-1], np.arange(29) * 0.0035, atol=1e-15)
    np.testing.assert_allclose(result["control.output"], sampled_solution(result.time, 0.01)[1], atol=1e-10)


def test_a_nested_system_keeps_its_steps_unless_the_outer_one_gives_others():
    inner = control_loop()
    inner.settings = inner.settings.replace(steps={"control": 0.01})
    outer = System(stop=0.1).add("middle", System().add("loop", inner))
    for period, steps in ((0.01, {}), (0.02, {"middle.loop.control": 0.02})):
        result = outer.simulate(steps=steps)
        np.testing.assert_allclose(
            result["middle.loop.plant.output"], sampled_solution(result.time, period)[0], atol=1e-10
        )


def test_each_box_gets_its_own_steps_and_the_inputs_of_their_starts():
    calls = {}

    class Listener(BlackBox):
        clock = Input("s")
        ended = Output("s")

        def step(self, time, step):
            calls.setdefault(round(step, 9), []).append((time, self.clock))
            self.ended = time + step

    system = System(stop=0.012, steps={"a": 0.002, "b": 0.003, "c": 0.005}).add("time", block("table"))
    for name in "abc":
        system.add(name, Listener()).connect("time.output", f"{name}.clock")
    result = system.simulate()
    starts = {step: [round(1000 * time) for time, _ in made] for step, made in calls.items()}
    assert starts == {0.002: [0, 2, 4, 6, 8, 10, 10], 0.003: [0, 3, 6, 9], 0.005: [0, 5]}
    assert all(clock == pytest.approx(time, abs=1e-15) for made in calls.values() for time, clock in made)
    assert (1000 * result["b.ended"]).round().tolist() == [0, 0, 0, 3, 3, 3, 6, 6, 6, 9, 9, 9, 12]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"steps": {"box": 0.003}}, "box takes steps of 0.002 s only"),
        ({"steps": {"box": 0.004}, "stop": 0.01}, "box cannot take a shorter last step"),
        ({"master": "adaptive", "step": 0.002}, "box cannot vary its step"),
    ],
)
def test_a_unit_with_a_fixed_step_is_never_given_another(settings, message):
    class Fixed(BlackBox):
        def _unit(self, name):
            unit = super()._unit(name)
            unit.fixed_step = 0.002
            return unit

        def step(self, time, step):
            assert step == pytest.approx(0.002)

    system = control_loop().add("box", Fixed())
    with pytest.raises(InputError, match=message):
        system.simulate(**settings)
    system.simulate(master="jacobi", extrapolation=2, step=0.002)
    system.simulate(master="adaptive", step=0.002, steps={"box": 0.002})


def test_the_audit_of_a_slow_bond_is_that_of_its_slower_side():
    car = load("quarter-car")
    both = car.simulate(master="jacobi", step=0.002).audit["wheel.upper"]
    mixed = car.simulate(master="jacobi", step=0.002, steps={"wheel": 0.0005, "tire": 0.0005}).audit["wheel.upper"]
    assert mixed == pytest.approx(both, rel=1e-3)


@pytest.mark.parametrize("steps", [37, 1520, 1521, 1999])
def test_a_run_in_unix_time_has_no_last_step_of_no_length(steps):
    system = control_loop()
    system.settings = system.settings.replace(start=1700000028.28, stop=1700000028.28 + steps / 1000)
    assert np.diff(system.simulate(interval=0.001).time) == pytest.approx(np.full(steps, 0.001), abs=1e-6)
