"""Outputs that follow their inputs only while the FMU is initialized."""

import numpy as np
import pytest

from cosim import CosimWarning, System
from fmus import Fmu

versions = pytest.mark.parametrize("version", [2, 3])


@versions
@pytest.mark.parametrize("interface", ["co-simulation", "model-exchange"])
@pytest.mark.parametrize("names", ["abcd", "dcba"])
def test_start_values_travel_the_whole_of_a_chain(strict, version, interface, names):
    path, system = strict(version), System()
    for name in names:
        system.add(name, Fmu(path, {"steady": 1, "u": 5 * (name == "a")}, interface=interface))
    result = system.connect("a.y", "b.u").connect("b.y", "c.u").connect("c.y", "d.u").simulate(stop=0.002)
    assert np.array([result[f"{name}.y"] for name in names]) == pytest.approx(5)


@versions
@pytest.mark.parametrize("gain", [0.5, -0.99, -1, -30])
def test_a_loop_that_exists_only_at_the_start_is_solved(strict, version, gain):
    path, system = strict(version), System()
    system.add("a", Fmu(path, {"steady": 1, "gain": gain, "bias": 3})).add("b", Fmu(path, {"steady": 1}))
    result = system.connect("a.y", "b.u").connect("b.y", "a.u").simulate(stop=0.002)
    assert np.array([result["a.y"], result["b.y"]]) == pytest.approx(3 / (1 - gain))


def test_start_values_that_cannot_agree_give_a_warning(strict):
    system = System().add("a", Fmu(strict(2), {"steady": 1, "bias": 1})).connect("a.y", "a.u")
    with pytest.warns(CosimWarning, match=r"start values do not settle.*a\.u"):
        assert system.simulate(stop=0.002)["a.y"][0] < 3
