"""The cost of a step on a ring of 10 small native FMUs with 10 connected reals each, here and in libcosim.

Both step the same FMI 2 file by Jacobi's method and record nothing, so both figures hold the FMU's own work. That is
least in ring_node.c, which adds and copies; an exported FMU also integrates ten states. libcosim may use several
threads, so the ratio is taken by the clock that favors it.
"""

import tempfile
import time
import zipfile
from pathlib import Path

import fmpy
import numpy as np
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave

import systems
from cosim import Component, Input, Simulation, State, System
from cosim.compiler import toolchain
from fmus import Fmu

COUNT, WIDTH, STEP, STEPS, ROUNDS = 10, 10, 1e-3, 1000, 25


class Node(Component):
    u = Input(shape=WIDTH, default=0.0)
    y = State(shape=WIDTH, output=True)

    def equations(self):
        self.rate.y = 1 + self.u - self.y  # It never settles, so every input is new in every step.


def ours(path):
    ring = System(master="jacobi", step=STEP, stop=1e6, interval=1e6)
    for index in range(COUNT):
        ring.add(f"n{index}", Fmu(path))
    for index in range(COUNT):
        ring.connect(f"n{index}.y", f"n{(index + 1) % COUNT}.u")
    return Simulation(ring)


def libcosim(path):
    log_output_level(CosimLogLevel.ERROR)
    execution = CosimExecution.from_step_size(round(STEP * 1e9))
    references = {v.name: v.valueReference for v in fmpy.read_model_description(path).modelVariables}
    nodes = [execution.add_local_slave(CosimLocalSlave(str(path), f"n{index}")) for index in range(COUNT)]
    for giver, taker in zip(nodes, np.roll(nodes, -1).tolist(), strict=True):
        for entry in range(1, WIDTH + 1):
            execution.connect_real_variables(giver, references[f"y[{entry}]"], taker, references[f"u[{entry}]"])
    return execution, references["y[1]"]


def cost(advance, steps):
    """Microseconds for one step of one FMU: of CPU time, and on the wall."""
    began = np.array([time.process_time(), time.perf_counter()])
    advance(steps)
    return ([time.process_time(), time.perf_counter()] - began) / steps / COUNT * 1e6


def minimal(exported):
    """The exported FMU's description with ring_node.c as its binary."""
    names = ("ring_node.c", "idle_functions.h")
    sources = {name: Path(__file__).with_name(name).read_text(encoding="utf-8") for name in names}
    flags = (*toolchain.HOST, "-I", str(Path(fmpy.__file__).parent / "c-code"), "-w")
    binary = toolchain.build(repr(sources), lambda: sources, flags).read_bytes()
    with zipfile.ZipFile(exported) as old, zipfile.ZipFile(exported.with_name("minimal.fmu"), "w") as new:
        for name in old.namelist():
            new.writestr(name, binary if name.startswith("binaries/") else old.read(name))
    return exported.with_name("minimal.fmu")


def compare(title, path):
    (execution, first), observer = libcosim(path), CosimObserver.create_last_value()
    with ours(path) as simulation:
        rounds = [
            (cost(lambda steps: simulation.step(steps * STEP), STEPS), cost(execution.step, STEPS))
            for _ in range(ROUNDS)
        ]
        simulation.step()
        execution.add_observer(observer)
        execution.step(1)
        assert np.isclose(simulation["n0.y"][0], observer.last_real_values(0, [first])[0]), "the results differ"
    here, there = np.min(rounds, axis=0)
    print(f"{title}: a ratio of {(here / there).max():.3f}. Microseconds for each FMU and step:")
    for name, (cpu, wall) in (("vehicle-cosim", here), ("libcosim", there)):
        print(f"  {name:14} {cpu:6.3f} of CPU time, {wall:6.3f} on the wall")


def main():
    with tempfile.TemporaryDirectory() as folder:
        node = System("node", integrator="adams-bashforth").add("n", Node()).expose("u", "n.u").expose("y", "n.y")
        exported = systems.export(node, Path(folder, "node.fmu"), fmi=2)
        compare("A minimal FMU", minimal(exported))
        compare("An exported FMU", exported)


if __name__ == "__main__":
    main()
