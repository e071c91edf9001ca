"""A unit that computes in stages gives what it would if it computed everything every time."""

import numpy as np
import pytest

import cosim
from cosim import Component, Input, Output, Parameter, Sampled, Simulation, State, System
from cosim.compiler import fuse


class Body(Component):
    """It tells where it is, then how fast it goes over what it finds there, and then takes a force."""

    sample_time = Parameter(0.05, "s")
    ground = Input(default=0.0)
    force = Input(default=0.0)
    place = Output()
    speed = Output()
    echo = Output()
    power = Output()
    x = State(start=0.3)
    v = State(start=1.0)
    count = Sampled()

    def equations(self):
        bend = cosim.cos(self.x + self.time)
        self.place = self.x + bend / 10
        self.speed = self.v + bend * cosim.sin(self.ground)
        self.echo = self.force
        self.power = self.speed * self.force + self.count
        self.rate.x = self.speed
        self.rate.v = self.force * (2 + bend) - self.x
        self.next.count = self.count + self.speed


class Ground(Component):
    place = Input(default=0.0)
    speed = Input(default=0.0)
    height = Output()
    force = Output()
    lag = State()

    def equations(self):
        self.height = cosim.sin(self.place) / 3
        self.force = -self.speed * (1 + self.height) - self.lag
        self.rate.lag = self.speed * self.height - self.lag


def coupled():
    """Two bodies in one unit, so that they share vectors."""
    system = System(groups=[["a", "b"]], bonds=[["under_a.force", "a.speed"], ["under_b.force", "b.speed"]])
    for name, start in (("a", 0.3), ("b", -1.0)):
        system.add(name, Body(x=start)).add(f"under_{name}", Ground())
        for port in ("place", "speed"):
            system.connect(f"{name}.{port}", f"under_{name}.{port}")
        system.connect(f"under_{name}.height", f"{name}.ground").connect(f"under_{name}.force", f"{name}.force")
    return system


@pytest.mark.filterwarnings("ignore:the coupling at")
@pytest.mark.parametrize("guess", ["good", "backward"])
@pytest.mark.parametrize(
    "settings",
    [
        {"master": "jacobi"},
        {"master": "jacobi", "integrator": "adams-bashforth", "interval": 0.07, "substep": 0.01},
        {"master": "jacobi", "extrapolation": 2},
        {"master": "jacobi", "steps": {"under_a": 0.02}},
        {"master": "gauss-seidel", "extrapolation": 1},
        {"master": "implicit", "tolerance": 1e-12},
        {"master": "adaptive"},
    ],
    ids=str,
)
def test_stages_change_neither_the_outputs_nor_the_audit(settings, guess, monkeypatch):
    if guess == "backward":
        monkeypatch.setattr(fuse, "waves", lambda _, inputs, __: {p: len(inputs) - i for i, p in enumerate(inputs)})
    staged = coupled().simulate(stop=0.6, step=0.01, **settings)
    monkeypatch.setattr(fuse.Group, "_coupling", lambda *_: None)
    plain = coupled().simulate(stop=0.6, step=0.01, **settings)
    for name in (f"{body}.{port}" for body in "ab" for port in ("place", "speed", "echo", "power")):
        np.testing.assert_allclose(staged[name], plain[name], rtol=1e-9, atol=1e-11)
    assert len(plain.audit) == 2
    for name, entry in plain.audit.items():
        assert staged.audit[name] == pytest.approx(entry, rel=1e-6, abs=1e-12)


def test_nothing_that_the_stages_kept_outlives_a_restored_snapshot():
    with Simulation(coupled(), master="jacobi", step=0.01, stop=1) as run:
        run.step(0.1)
        snapshot = run.snapshot()
        run.step(0.1)
        first = run["a.power"]
        run.step(0.3)
        run.restore(snapshot)
        run.step(0.1)
        assert run["a.power"] == first
