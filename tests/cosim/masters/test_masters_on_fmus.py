"""The masters on imported FMUs."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest

from cosim import InputError, Simulation, System
from fmus import Fmu
from systems import load
from systems.exporting import export

BOND = [["left.force", "right.velocity"]]


@pytest.fixture(scope="module", params=[2, 3], ids=["FMI 2", "FMI 3"])
def folder(request, tmp_path_factory):
    """The halves of the two-mass oscillator, as FMUs that know nothing of connectors."""
    folder, parts = tmp_path_factory.mktemp("halves"), load("two-mass-oscillator", {"right.velocity": 0.5}).parts
    left, right = System(), System()
    for name, part in parts.items():
        (right if name.startswith("right") else left).add(name, part)
    left.connect("left_spring.upper", "left.lower").connect("left.upper", "coupling.lower")
    left.expose("force", "coupling.upper.force").expose("velocity", "coupling.upper.velocity")
    left.expose("position", "left.position")
    right.connect("right.upper", "right_spring.lower")
    right.expose("force", "right.lower.force").expose("velocity", "right.lower.velocity")
    for name, half in (("left", left), ("right", right)):
        export(half, folder / f"{name}.fmu", fmi=request.param)
    return folder


def oscillator(folder, **options):
    system = System(bonds=BOND)
    for name in ("left", "right"):
        system.add(name, Fmu(folder / f"{name}.fmu", **options))
    return system.connect("left.force", "right.force").connect("right.velocity", "left.velocity")


@pytest.mark.parametrize(
    "settings",
    [
        {"master": "jacobi", "extrapolation": 2},
        {"master": "gauss-seidel"},
        {"master": "implicit", "tolerance": 1e-12},
        {"master": "adaptive", "extrapolation": 1},
    ],
    ids=lambda settings: settings["master"],
)
def test_fmus_run_as_the_components_that_they_were_made_from(folder, settings):
    native = load("two-mass-oscillator", {"right.velocity": 0.5}).simulate(step=0.02, interval=0.02, **settings)
    result = oscillator(folder).simulate(step=0.02, interval=0.02, **settings)
    np.testing.assert_allclose(result["left.position"], native["left.position"], atol=1e-9)
    assert result.audit["left.force"] == pytest.approx(native.audit["right.lower"], rel=1e-4)


@pytest.mark.parametrize("options", [{}, {"interface": "model-exchange"}, {"isolate": True}], ids=str)
def test_fmus_repeat_a_run_from_a_snapshot_bit_for_bit(folder, options):
    with Simulation(oscillator(folder, **options), master="implicit", step=0.02) as simulation:
        simulation.step(0.2)
        snapshot, runs = simulation.snapshot(), []
        for _ in range(2):
            simulation.step(0.4)
            runs.append(simulation.result()["left.position"])
            simulation.restore(snapshot)
    assert len(runs[0]) == 31
    assert np.array_equal(*runs)


def test_a_loop_through_an_fmu_is_solved_and_a_file_can_give_its_step(folder, cosim_cli):
    """The force depends on the velocity through the damper: f = 1 - 3 v and v = f / 2."""
    (folder / "loop.toml").write_text(
        'format = 1\nconnections = [["left.force", "gain.input"], ["gain.output", "left.velocity"]]\n'
        '[components.left]\nfmu = "left.fmu"\nparameters = { "coupling.damping" = 3 }\nstep = "2 ms"\n'
        '[components.gain]\nmodel = "gain"\nparameters = { gain = 0.5 }\n[simulation]\nstop = 0.004\n'
    )
    result = load(folder / "loop.toml").simulate()
    force = result["left.force"]
    assert force[0] == force[1] == pytest.approx(0.4, abs=1e-12)
    assert force[1] != force[2]
    np.testing.assert_allclose(result["gain.output"], force / 2, atol=1e-12)
    assert load(folder / "loop.toml", {"components.left.feedthrough": []}).settings.feedthrough == {"left": ()}


@pytest.fixture(scope="module")
def foreign():
    """The two OpenModelica FMUs of gemseo-fmu."""
    if not (spec := importlib.util.find_spec("gemseo_fmu")):
        pytest.skip("gemseo-fmu is not installed")
    files, system = Path(spec.origin).parent / "problems/fmu_files/linux", System(step=0.01)
    for name, index in (("left", 1), ("right", 2)):
        system.add(name, Fmu(files / f"MassSpringSubSystem{index}.fmu"))
    return system.connect("left.x1", "right.x1").connect("right.x2", "left.x2")


def test_implicit_refuses_a_foreign_fmu_that_cannot_restore_its_state(foreign):
    with pytest.raises(InputError, match=r"left cannot (save|restore) its state.*implicit"):
        foreign.simulate(master="implicit")


def test_adaptive_needs_no_rollback_of_a_foreign_fmu(foreign):
    def error(**settings):
        result = foreign.simulate(**settings)
        t, fast = result.time, np.sqrt(3)
        exact = (np.cos(t) - np.cos(fast * t) + np.sin(t) + np.sin(fast * t) / fast) / 2
        return np.abs(result["left.x1"] - exact).max()

    held = error(master="jacobi")
    assert error(master="adaptive") < held / 5
