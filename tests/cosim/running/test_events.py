"""A component states its range, and a breach becomes an event however the system is run."""

import fmpy
import numpy as np
import pytest

from cosim import Batch, Component, Input, InputError, Parameter, Simulation, SimulationError, State, System, sin
from cosim.running.many_runs import Outcome, run_many
from systems.exporting import export

STEP = 1e-3


class Ramp(Component):
    slope = Parameter(1.0)
    level = State(output=True)

    def equations(self):
        self.rate.level = self.slope


class Gauge(Component):
    """It has no states and no outputs, so nothing but its range needs it."""

    level = Input()

    def equations(self):
        self.valid_while(self.level < 0.5, 'it is past "half" (100 %s)')


def watched(slope=1.0, **settings):
    system = System(**{"stop": 1, "step": STEP, **settings})
    return system.add("ramp", Ramp(slope=slope)).add("gauge", Gauge()).connect("ramp.level", "gauge.level")


@pytest.mark.parametrize(
    "settings",
    [
        *({"master": name} for name in ("fused", "jacobi", "gauss-seidel", "implicit", "adaptive")),
        *({"integrator": name} for name in ("adams-bashforth", "rosenbrock")),
        {"interval": 1.0},
    ],
    ids=str,
)
def test_the_first_breach_is_one_event(settings, caplog):
    (event,) = watched(**settings).simulate().events
    assert (event.kind, event.part, event.message) == ("out-of-range", "gauge", 'gauge: it is past "half" (100 %s).')
    assert event.time == pytest.approx(0.5, abs=2.1 * STEP)
    assert [record.message for record in caplog.records if record.levelname == "WARNING"] == [str(event)]
    assert watched(0.4, **settings).simulate().events == []


def test_a_nested_part_goes_by_its_whole_name():
    (event,) = System(stop=1).add("inner", watched()).simulate().events
    assert event.part == "inner.gauge"


class Swing(Component):
    """Its sine is above 0.5 for a third of each second, from 1/12 s on."""

    def equations(self):
        low = sin(2 * np.pi * self.time) < 0.5
        self.valid_while(low, "short", grace=0.3, kind="short")
        self.valid_while(low, "long", grace=0.35, kind="long")


def test_a_breach_counts_from_its_beginning_if_it_outlasts_its_grace():
    (event,) = System(step=STEP).add("swing", Swing()).simulate(stop=3).events
    assert (event.kind, event.time) == ("short", pytest.approx(1 / 12, abs=STEP))


def test_a_snapshot_takes_back_later_events():
    with Simulation(watched()) as run:
        run.step(0.3)
        early = run.snapshot()
        run.step(0.4)
        events = run.events
        run.restore(early)
        assert (len(events), run.events) == (1, [])
        run.step(0.4)
        assert run.result().events == events


def test_each_lane_has_its_own_events():
    slopes = [0.1, 1, 2, 0.2, 5, 1, 0.3, 4, 10]
    with Batch([watched(slope) for slope in slopes]) as batch:
        batch.step(1.0)
        for slope, events in zip(slopes, batch.events, strict=True):
            assert [event.time for event in events] == pytest.approx([0.5 / slope] * (slope > 0.5), abs=1.1 * STEP)
        batch.restart([1])
        assert [len(events) for events in batch.events[:3]] == [0, 0, 1]


def test_a_short_run_beside_a_long_one_has_no_events_from_after_its_end():
    outcomes = [Outcome(), Outcome()]
    list(run_many([watched(stop=0.4), watched(stop=1)], outcomes))
    assert [len(outcome.result.events) for outcome in outcomes] == [0, 1]


class Runaway(Component):
    """It is stable at first, and past 1 s too stiff for the step."""

    limit = Parameter(1e3)
    x = State(start=1.0, output=True)

    def equations(self):
        self.rate.x = 1 - 1e4 * (self.time > 1) * self.x
        self.valid_while(self.x**2 < self.limit**2, "x is too large")


@pytest.mark.parametrize(("limit", "blamed"), [(1.2, True), (1e3, False)])
def test_a_divergence_blames_an_earlier_event_but_not_one_of_its_own_making(limit, blamed):
    with pytest.raises(SimulationError, match="smaller step") as caught:
        System(step=STEP).add("part", Runaway(limit=limit)).simulate(stop=2)
    assert ("The likely cause is the event out-of-range at t = 0.2" in str(caught.value)) == blamed
    assert ("cause" in str(caught.value)) == blamed
    assert len(caught.value.result.events) == 1


@pytest.mark.parametrize("arguments", [{"message": 3}, {"message": "m", "grace": -1}, {"message": "m", "kind": ""}])
def test_a_faulty_range_is_refused(arguments):
    class Faulty(Component):
        def equations(self):
            self.valid_while(self.time < 1, **arguments)

    with pytest.raises(InputError, match="valid_while"):
        System().add("part", Faulty()).simulate(stop=1)


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
def test_an_exported_fmu_logs_the_event_once(version, tmp_path, capsys):
    """FMPy prints it. A logger of ours would stay FMPy's for the whole process, and crash it once it is freed."""
    fmpy.simulate_fmu(export(watched(), tmp_path / "watched.fmu", fmi=version), stop_time=1)
    (message,) = capsys.readouterr().out.splitlines()
    assert "out-of-range at t = 0.5" in message and 'gauge: it is past "half"' in message
