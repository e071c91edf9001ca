import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim import InputError
from cosim.modeling.quantities import conversion, quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("80 km/h", "m/s", 80 / 3.6),
        ("2ms", "s", 0.002),
        ("90°", "rad", math.pi / 2),
        ("3000 rpm", "rad/s", 100 * math.pi),
        ("20 %", "1", 0.2),
        ("20 °C", "K", 293.15),
        ("25 N/mm", "N/m", 25e3),
        ("1.2 kN/deg", "N/rad", 1200 * 180 / math.pi),
        ("250 Nm", "N m", 250),
        ("3 N.m.s/rad", "N m s/rad", 3),
        ("9.81 m/s2", "m/s^2", 9.81),
        ("2 kg m²", "kg m^2", 2),
        ("2.2 bar", "Pa", 2.2e5),
        ("1/60", "s", 1 / 60),
        ("1/60 s", "s", 1 / 60),
        ("60 1/min", "1/s", 1),
        (" 5 ", "kg", 5),
    ],
)
def test_quantities_convert_to_the_declared_unit(text, unit, value):
    assert quantity(text, unit) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("3 m", "kg", "a length is not a mass"),
        ("5 deg", "1", "an angle is not a plain number"),
        ("10 Hz", "rad/s", "a frequency is not an angular speed"),
        ("3 parsnips", "m", "not a known unit"),
        ("1,5 kg", "kg", "expected a number"),
        ("2 m^9^9^9^9", "m", "not a known unit"),
        ("1/0", "s", "expected a number"),
        (True, "kg", "expected a number"),
    ],
)
def test_a_wrong_quantity_is_refused_with_its_cause(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        quantity(text, unit)


def test_temperatures_convert_with_their_offset():
    factor, offset = conversion("degF", "degC")
    assert 212 * factor + offset == pytest.approx(100)


@given(st.text("0129.e-+ /*^()mskgN°%,", max_size=12))
def test_any_text_gives_a_number_or_a_clear_error(text):
    try:
        assert isinstance(quantity(text, "m"), float)
    except InputError as error:
        assert str(error)
