"""The parameters of an exported FMU change during a run. FMPy makes the calls."""

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.simulation import instantiate_fmu

from cosim import Component, Output, Parameter, Sampled
from systems import load
from systems.exporting import export

versions = pytest.mark.parametrize("version", [2, 3])


class Running:
    """An initialized FMU, with its real variables by name."""

    def __init__(self, path, folder, kind="CoSimulation"):
        description = fmpy.read_model_description(path)
        self.references = {v.name: [v.valueReference] for v in description.modelVariables}
        self.fmu = fmu = instantiate_fmu(fmpy.extract(path, folder), description, kind)
        self.old = description.fmiVersion == "2.0"
        if self.old:
            fmu.setupExperiment()
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()

    def __getitem__(self, name):
        return (self.fmu.getReal if self.old else self.fmu.getFloat64)(self.references[name])[0]

    def __setitem__(self, name, value):
        (self.fmu.setReal if self.old else self.fmu.setFloat64)(self.references[name], [value])


@versions
def test_a_tuned_lag_goes_on_from_its_state_and_a_saved_state_holds_the_parameters(lag_fmus, version, tmp_path):
    lag = Running(lag_fmus[version], tmp_path)
    fmu, x = lag.fmu, 2 * (1 - np.exp(-2))
    save, restore = (fmu.getFMUstate, fmu.setFMUstate) if lag.old else (fmu.getFMUState, fmu.setFMUState)
    fmu.doStep(0, 1)
    before = save()
    lag["gain"], lag["tau"] = 5, 2
    tuned = save()
    for state, gain, tau in ((tuned, 5, 2), (before, 2, 0.5), (tuned, 5, 2)):
        restore(state)
        fmu.doStep(1, 1)
        assert (lag["gain"], lag["x"]) == pytest.approx((gain, gain + (x - gain) * np.exp(-1 / tau)))
    lag["gain"] = 2
    assert lag["error"] == pytest.approx(2 - lag["x"])
    with pytest.raises(FMICallException):
        lag["tau"] = 0
    fmu.freeInstance()


@versions
def test_model_exchange_is_tuned_in_event_mode(lag_fmus, version, tmp_path):
    lag = Running(lag_fmus[version], tmp_path, "ModelExchange")
    update = lag.fmu.newDiscreteStates if lag.old else lag.fmu.updateDiscreteStates
    for gain, tau in ((2, 0.5), (3, 0.1), (2, 4)):
        lag["gain"], lag["tau"] = gain, tau
        update()
        lag.fmu.enterContinuousTimeMode()
        assert lag["der(x)"] == pytest.approx(gain / tau)
        lag.fmu.enterEventMode()
    lag.fmu.freeInstance()


class Adder(Component):
    sample_time = Parameter(0.25, "s")
    amount = Parameter(1.0, "m")
    total = Sampled("m", output=True)
    rate_of_total = Output("m/s")

    def equations(self):
        self.next.total = self.total + self.amount
        self.rate_of_total = self.amount / self.sample_time


@versions
def test_tuning_leaves_a_clock_running_and_its_period_is_fixed(version, tmp_path):
    adder = Running(export(Adder(), tmp_path / "adder.fmu", fmi=version), tmp_path / "unpacked")
    adder.fmu.doStep(0, 0.6)
    adder["amount"] = 10
    adder.fmu.doStep(0.6, 0.6)
    assert adder["total"] == 3 * 1 + 2 * 10
    with pytest.raises(FMICallException):
        adder["sample_time"] = 0.1
    adder.fmu.freeInstance()


@versions
def test_a_car_that_is_loaded_on_the_way_settles_like_one_that_started_so(saloon_fmus, version, tmp_path):
    variability = {v.name: v.variability for v in fmpy.read_model_description(saloon_fmus[version]).modelVariables}
    assert [variability[name] for name in ("chassis.mass", "tire.radius", "start.speed", "simulation.trim")] == [
        *["tunable"] * 2,
        *["fixed"] * 2,
    ]
    car = Running(saloon_fmus[version], tmp_path)
    car.fmu.doStep(0, 0.1)
    car["chassis.mass"], car["environment.gravity"] = 1300, 9
    car.fmu.doStep(0.1, 4)
    heavy = load("saloon", {"chassis.mass": 1300, "environment.gravity": 9, "start.speed": 20})
    loaded = heavy.simulate(inputs={"time": [0, 4.1], "throttle": [0, 0]})
    for channel in ("fz_fl", "fz_rr", "z"):
        assert car[channel] == pytest.approx(loaded[channel][-1], rel=2e-3)
    car.fmu.freeInstance()
