"""A bare number in the wrong unit is refused with the right one."""

import pytest

from cosim import InputError, Parameter
from cosim.modeling.plausibility import USUAL, require_plausible
from cosim.modeling.quantities import conversion, quantity


@pytest.mark.parametrize(("unit", "usual"), [(unit, usual[0]) for unit, usual in USUAL.items()])
def test_the_suggestion_is_the_value_that_was_meant(unit, usual):
    meant = quantity(f"40 {usual}", unit)
    with pytest.raises(InputError, match="Did you mean") as refusal:
        require_plausible("key", [0, {"entry": 40}], unit, 0.9 * meant, 1.1 * meant)
    assert (refusal.value.key, str(refusal.value).split('"')[1]) == ("key", f"40 {usual}")


@pytest.mark.parametrize(("bare", "usual"), [(292, "mm"), (29.2, "cm"), ("292", "mm")])
def test_the_typical_value_picks_among_units(bare, usual):
    with pytest.raises(InputError, match=f'"{bare} {usual}"'):
        require_plausible("radius", bare, "m", 0.01, 2, typical=0.3)


def test_a_written_unit_is_believed_and_a_bare_number_that_no_unit_explains_gets_the_range():
    require_plausible("track", ["1200 m", 0, -1.5, True], "m", 0.1, 3)
    with pytest.raises(InputError, match="at most 3 m"):
        require_plausible("track", 1e9, "m", 0.1, 3)


@pytest.mark.parametrize(
    ("text", "unit", "meant"),
    [("5 Mm", "m", "mm"), ("24 N/Mm", "N/m", "N/mm"), ("12 mPa", "Pa", "MPa"), ("1 Ms", "s", "ms")],
)
def test_a_slip_of_the_shift_key_is_refused(text, unit, meant):
    with pytest.raises(InputError, match=f'Did you mean "{meant}"'):
        quantity(text, unit)


def test_rare_units_stay_where_they_are_meant():
    assert quantity("2 mPa s", "Pa s") == pytest.approx(2e-3)
    assert conversion("Mm", "m")[0] == pytest.approx(1e6)


def test_a_broken_bound_names_the_unit_that_would_keep_it():
    with pytest.raises(InputError, match=r'<= 1\. Did you mean "91 %"'):
        Parameter(0.9, le=1).parse(91)
    with pytest.raises(InputError, match=r"<= 1$"):
        Parameter(0.9, le=1).parse(1.2)
