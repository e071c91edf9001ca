"""The functions that are written out for vectors, beside the C library's."""

import numpy as np
import pytest

import cosim
from cosim import Component, Output, Parameter, System, Table

FUNCTIONS = {"sin": np.sin, "cos": np.cos, "tan": np.tan, "atan": np.arctan, "exp": np.exp}
LANES = 4


class Functions(Component):
    """Its argument is a quotient, so that it can be infinite or NaN."""

    top = Table([[0, 0]], "s", "1")
    bottom = Table([[0, 1]], "s", "1")
    values = Output(shape=len(FUNCTIONS))

    def equations(self):
        x = cosim.lookup(self.top, self.time, hold=True) / cosim.lookup(self.bottom, self.time, hold=True)
        self.values = [getattr(cosim, name)(x) for name in FUNCTIONS]


def side_by_side(top, bottom):
    """The functions of each quotient, four at a time."""
    system, times = System(), np.arange(len(top) // LANES)
    for lane in range(LANES):
        tables = (np.column_stack([times, values[lane::LANES]]) for values in (top, bottom))
        system.add(f"lane{lane}", Functions(top=next(tables), bottom=next(tables)))
    run = system.simulate(stop=times[-1], step=1)
    return np.stack([run[f"lane{lane}.values"] for lane in range(LANES)], axis=1).reshape(len(top), -1)


@pytest.mark.parametrize("mixed", [False, True])
def test_they_are_within_a_few_units_in_the_last_place_over_their_whole_range(mixed):
    random, count = np.random.default_rng(1), 4000
    near = np.concatenate([np.arange(-2000, 2000) * np.pi / 4, random.integers(63000, size=count) * np.pi / 2])
    x = np.concatenate(
        [
            *(random.uniform(-size, size, count) for size in (0.41, 0.5, 4, 760, 1.1e5)),
            random.choice([-1, 1], count) * 10 ** random.uniform(-310, 308, count),
            *(near * factor for factor in (1, 1 + 1e-9)),
        ]
    )
    x = random.permutation(x) if mixed else x
    for (name, function), ours in zip(FUNCTIONS.items(), side_by_side(x, np.ones(x.size)).T, strict=True):
        with np.errstate(all="ignore"):
            exact = function(x.astype(np.longdouble)).astype(float)
            assert ((ours == exact) | (np.abs(ours - exact) <= 4 * np.spacing(np.abs(exact)))).all(), name


def test_an_infinite_or_undefined_lane_gets_the_usual_answer_and_spares_the_others():
    top = np.array(
        [[odd if lane == place else 0.3 for lane in range(LANES)] for place, odd in enumerate([1, -1, 0, 0])]
    )
    bottom = np.where(top == 0.3, 1.0, np.diag([0, 0, 0, -1]))
    ours = side_by_side(top.ravel(), bottom.ravel())
    with np.errstate(all="ignore"):
        exact = np.column_stack([function((top / bottom).ravel()) for function in FUNCTIONS.values()])
    np.testing.assert_allclose(ours, exact, rtol=1e-15)
    assert (np.signbit(ours[-1]) == np.signbit(exact[-1])).all(), "the sign of zero is kept"


class Choosy(Component):
    """One parameter decides two choices, of which the first feeds the second."""

    on = Parameter(1.0)
    y = Output()

    def equations(self):
        first = cosim.where(self.on > 0, cosim.sin(self.time), cosim.exp(self.time))
        shared = cosim.cos(first)
        self.y = cosim.where(self.on > 0, cosim.atan(shared), cosim.tan(shared)) + cosim.where(self.on, first**1.5, 0)


@pytest.mark.parametrize("switches", [[0], [1], [0, 0, 0, 0], [1, 1, 1, 1], [0, 1, 1, 0]])
def test_a_branch_that_a_parameter_rules_out_is_not_missed(switches):
    system = System()
    for index, on in enumerate(switches):
        system.add(f"part{index}", Choosy(on=on))
    run = system.simulate(stop=1, step=0.125)
    t = run.time
    expected = np.tan(np.cos(np.exp(t))), np.arctan(np.cos(np.sin(t))) + np.sin(t) ** 1.5
    for index, on in enumerate(switches):
        assert run[f"part{index}.y"] == pytest.approx(expected[on], rel=1e-13)
