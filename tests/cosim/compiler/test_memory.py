"""What is remembered of a trace is never stale, and the cache keeps its size."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import components
import systems
from components.chassis import _base as chassis
from cosim import Batch, Component, Input, Output, System, root_locus
from cosim.compiler import graph, memory, pruning, toolchain
from cosim.compiler.fingerprint import fingerprint
from cosim.compiler.structure import structure
from systems import maneuvers

ROOT = Path(__file__).parents[3]
Constant, Gain = (components.model("signal", name) for name in ("constant", "gain"))
FACTOR = 2.0
FACTORS = {"first": 1.0}


class Scaled(Component):
    input = Input()
    output = Output()

    def equations(self):
        self.output = FACTOR * FACTORS["first"] * self.input


def behind_a_constant(part):
    system = System(stop=0.01).add("source", Constant(value=5.0)).add("part", part)
    return system.connect("source.output", "part.input").simulate()["part.output"][-1]


@pytest.fixture
def traced(monkeypatch):
    """The names of the parts that are traced from here on."""
    names, trace = [], graph.Traced
    monkeypatch.setattr(graph, "Traced", lambda name, part: names.append(name) or trace(name, part))
    return names


def saloon(**values):
    return systems.load("saloon", values, maneuver="lane-change")


@pytest.mark.parametrize("master", ["fused", pytest.param("jacobi", marks=pytest.mark.slow)])
def test_new_values_trace_nothing_and_give_what_a_fresh_trace_gives(master, traced, monkeypatch):
    saloon().simulate(stop=0.01, master=master)
    values = {"chassis.mass": 1234.0, "chassis.mounts.front": [1.1, 0, -0.3], "maneuver.speed": 25}
    traced.clear()
    kept = saloon(**values).simulate(stop=2, master=master)
    assert traced == []
    monkeypatch.setattr(graph.Graph, "_key", lambda _: None)
    fresh = saloon(**values).simulate(stop=2, master=master)
    assert traced
    assert all(np.array_equal(kept[name], fresh[name]) for name in fresh)


def test_another_process_traces_nothing_and_loads_no_library_that_it_does_not_need(tmp_path):
    script = (
        "import sys; from cosim.compiler import graph; from systems.cli import main\n"
        "graph.Traced = None if sys.argv[1] == 'second' else graph.Traced\n"
        f"assert main(['run', 'saloon', '--maneuver', 'lane-change', '--out', {str(tmp_path / 'run.csv')!r}]) == 0\n"
        "assert not {'networkx', 'scipy', 'pint', 'plotly', 'lxml'} & sys.modules.keys()"
    )
    for turn in ("first", "second"):
        subprocess.run([sys.executable, "-c", script, turn], cwd=ROOT, check=True)


def test_a_root_locus_traces_at_most_once(traced):
    root_locus(lambda speed: systems.load("single-track", {"start.speed": speed}), [10, 15, 20, 25])
    assert traced.count("chassis") <= 1


def test_every_built_in_model_is_known_by_its_code():
    models = [components.model(kind, name) for kind in components.kinds() for name in components.models(kind)]
    names = [fingerprint(kind) for kind in [*models, *map(maneuvers.find, maneuvers.names())]]
    assert None not in names
    assert len(set(names)) == len(names)
    assert fingerprint(Scaled) is None


def test_a_changed_constant_of_a_users_module_takes_effect_at_once(monkeypatch):
    part = Scaled()
    assert behind_a_constant(part) == 10
    monkeypatch.setattr(sys.modules[__name__], "FACTOR", 3.0)
    assert behind_a_constant(part) == 15
    monkeypatch.setitem(FACTORS, "first", 2.0)
    assert behind_a_constant(part) == 30


def test_a_users_method_in_a_built_in_model_takes_effect_at_once(monkeypatch):
    assert behind_a_constant(Gain(gain=4.0)) == 20
    with monkeypatch.context() as patch:
        patch.setattr(Gain, "equations", lambda self: self.__setitem__("output", FACTOR * self["input"]))
        assert behind_a_constant(Gain(gain=4.0)) == 10
        patch.setattr(sys.modules[__name__], "FACTOR", 3.0)
        assert behind_a_constant(Gain(gain=4.0)) == 15
    assert behind_a_constant(Gain(gain=4.0)) == 20


def test_a_changed_constant_of_a_built_in_module_takes_effect_at_once(monkeypatch):
    def sideslip():
        result = systems.load("single-track", {"start.speed": 10, "start.radius": 30}).simulate(stop=0.01)
        return result["sideslip"][0], result["vy"][0]

    angle, sideways = sideslip()
    assert angle == pytest.approx(np.arctan2(sideways, 10))
    monkeypatch.setattr(chassis, "AT_REST", 20.0)
    angle, sideways = sideslip()
    assert angle == pytest.approx(np.arctan2(sideways, 20))


def test_a_change_inside_a_built_in_table_of_constants_is_seen(monkeypatch):
    kind = components.model("suspension", "double-wishbone")
    before = fingerprint(kind)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules["components.suspension._base"].SIDES, "left", 2)
        assert fingerprint(kind) != before
    assert fingerprint(kind) == before


def test_vehicles_that_differ_in_their_mounts_share_their_code():
    cars = [saloon(**{"chassis.mounts.front": [x, 0, -0.32]}) for x in (1.0, 1.2)]
    assert structure(cars[0]) == structure(cars[1])
    with Batch(cars) as batch:
        batch.step(2.0)
        assert batch["fz_fl"] == pytest.approx([car.simulate(stop=2)["fz_fl"][-1] for car in cars], rel=1e-7)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path))
    monkeypatch.setattr(memory, "_kept", {})
    monkeypatch.setattr(pruning, "PAUSE", 0)
    monkeypatch.setattr(toolchain, "_compile", lambda *_: bytes(pruning.BLOCK))
    return tmp_path


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-3], lambda data: data.replace(b"old", b"odd")]
)
def test_a_damaged_outline_is_worked_out_again(cache, damage):
    assert memory.remembered("key", "question", lambda: "old") == "old"
    memory._kept.clear()
    assert memory.remembered("key", "question", lambda: "new") == "old"
    (file,) = cache.glob("*.outline")
    file.write_bytes(damage(file.read_bytes()))
    memory._kept.clear()
    assert memory.remembered("key", "question", lambda: "new") == "new"


def aged(key, hours):
    """A library that was last used so long ago."""
    library = toolchain.build(key, dict)
    for file in library.parent.glob(f"{library.stem}.*"):
        os.utime(file, (time.time() - 3600 * hours,) * 2)
    return library


def size_of(library):
    return pruning.BLOCK * len(list(library.parent.glob(f"{library.stem}.*")))


def test_the_entries_that_have_lain_unused_longest_go_first(cache, monkeypatch):
    libraries = [aged(f"key {hours}", hours) for hours in (1, 2, 3, 4)]
    (own := cache / "notes.so").write_bytes(bytes(10**5))
    os.utime(own, (0, 0))
    toolchain.build("key 4", dict)
    monkeypatch.setattr(pruning, "SIZE", 3 * size_of(libraries[0]))
    new = toolchain.build("new", dict)
    assert [library.exists() for library in (new, *libraries, own)] == [True, True, False, False, True, True]
    assert size_of(libraries[1]) == 0


def test_an_entry_that_is_in_use_or_being_compiled_stays(cache, monkeypatch):
    used, compiled, idle = (aged(key, 5) for key in ("used", "compiled", "idle"))
    toolchain.build("used", dict)
    monkeypatch.setattr(pruning, "SIZE", 0)
    with FileLock(lock := compiled.with_suffix(".lock")):
        os.utime(lock, (0, 0))
        pruning.prune(cache)
    assert [library.exists() for library in (used, compiled, idle)] == [True, True, False]


def test_an_entry_that_is_taken_up_while_the_cache_is_pruned_stays(cache, monkeypatch):
    library, remove = aged("key", 5), pruning._remove
    monkeypatch.setattr(pruning, "SIZE", 0)
    monkeypatch.setattr(pruning, "_remove", lambda *entry: (toolchain.build("key", dict), remove(*entry)))
    pruning.prune(cache)
    assert library.exists()
