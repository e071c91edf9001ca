"""Variables with `relativeQuantity`."""

import pytest

from cosim import System
from fmus import Fmu
from fmus.archive import element
from systems import load


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("by_type", [False, True])
@pytest.mark.parametrize(("given", "taken", "expected"), [("degC", "K", 10), ("K", "degC", 10), ("degF", "K", 50 / 9)])
def test_a_difference_of_temperatures_takes_no_offset(strict, packaged, version, by_type, given, taken, expected):
    def differences(root):
        types = element(root, "TypeDefinitions")
        for name, unit in (("direct", given), ("bias", taken)):
            node = root.find(f"ModelVariables/*[@name='{name}']" + "/Real" * (version == 2))
            if by_type:
                node.set("declaredType", name)
                node = element(types, "SimpleType" if version == 2 else "Float64Type", name=name)
                node = element(node, "Real") if version == 2 else node
            node.attrib.update({"unit": unit, "relativeQuantity": "true"})

    path = strict(version, change=differences)
    system = System().add("a", Fmu(path, {"u": 10})).add("b", Fmu(path)).connect("a.direct", "b.bias")
    assert system.simulate(stop=0.001)["b.direct"][0] == pytest.approx(expected)
    assert load(path, {"bias": f"10 {given}"}).simulate(stop=0.001)["direct"][0] == pytest.approx(expected)
    result = load(packaged(path, [("direct", "bias")], {"direct": given, "bias": taken}), {"a.u": 10}).simulate(
        stop=0.001
    )
    assert result["b.direct"][0] == pytest.approx(expected)
