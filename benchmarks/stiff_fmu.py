"""Stiff Model Exchange FMUs, here and in FMPy with CVODE: the time of a whole run, and its error.

Both start from the same file, at a relative tolerance of 1e-6, and record the same rows. The error is the largest of
any state in any row, over that state's peak, against SciPy's LSODA at 1e-11.
"""

import tempfile
import time
from pathlib import Path

import fmpy
import numpy as np
import scipy.integrate

import systems
from fmus.archive import pack
from fmus.importer.description import Description
from fmus.importer.library import built_binary
from fmus.platforms import binary_folder, suffix, this_platform

ROUNDS, ROWS, TOLERANCE = 5, 500, 1e-6
STATES = ("x1", "x2", "x3")
# The parameters and the stop time of each.
CASES = {
    "Robertson to 40 s": ({}, 40),
    "Robertson to 1e5 s": ({}, 1e5),
    "Van der Pol, mu = 1000": ({"mu": 1000, "x1": 2}, 3000),
}


def write_fmu(path, tolerance=TOLERANCE):
    """stiff_model.c as an FMU, with its sources and a binary."""

    def variable(name, reference, attributes, typed):
        return (
            f'<ScalarVariable name="{name}" valueReference="{reference}" {attributes}><Real {typed}/></ScalarVariable>'
        )

    rows = [
        variable(x, i, 'causality="output" initial="exact"', f'start="{int(i == 0)}"') for i, x in enumerate(STATES)
    ]
    rows += [variable(f"der({x})", 3 + i, "", f'derivative="{i + 1}"') for i, x in enumerate(STATES)]
    rows += [variable("mu", 6, 'causality="parameter" variability="fixed"', 'start="0"')]
    rows += [variable("evaluations", 7, 'causality="output"', "")]
    description = f"""<fmiModelDescription fmiVersion="2.0" modelName="stiff" guid="0" numberOfEventIndicators="0">
        <ModelExchange modelIdentifier="stiff"><SourceFiles><File name="stiff_model.c"/></SourceFiles></ModelExchange>
        <DefaultExperiment tolerance="{tolerance}"/><ModelVariables>{"".join(rows)}</ModelVariables><ModelStructure>
        <Derivatives><Unknown index="4"/><Unknown index="5"/><Unknown index="6"/></Derivatives>
        </ModelStructure></fmiModelDescription>"""
    files = {
        f"sources/{name}": Path(__file__).with_name(name).read_bytes() for name in ("stiff_model.c", "idle_functions.h")
    }
    files["modelDescription.xml"] = description.encode()
    path.write_bytes(pack(files))
    binary = built_binary(Description.of_file(path), "model-exchange").read_bytes()
    path.write_bytes(pack({**files, f"{binary_folder(this_platform(), 2)}/stiff{suffix(this_platform())}": binary}))
    return path


def reference(values, times):
    """The states at these times."""
    mu = values.get("mu", 0)

    def rates(_, x):
        if mu:
            return [x[1], mu * (1 - x[0] ** 2) * x[1] - x[0], 0]
        slow, fast = 1e4 * x[1] * x[2] - 0.04 * x[0], 3e7 * x[1] ** 2
        return [slow, -slow - fast, fast]

    start = [values.get("x1", 1), 0, 0]
    return scipy.integrate.solve_ivp(rates, (0, times[-1]), start, "LSODA", times, rtol=1e-11, atol=1e-16).y


def error(result, values):
    exact = reference(values, np.array(result["time"]))
    return max(
        np.abs(result[x] - row).max() / np.abs(row).max() for x, row in zip(STATES, exact, strict=True) if row.any()
    )


def ours(path, values, stop):
    return systems.load(path, values).simulate(stop=stop, step=stop / ROWS)


def cvode(path, values, stop):
    settings = {"stop_time": stop, "output_interval": stop / ROWS, "relative_tolerance": TOLERANCE}
    return fmpy.simulate_fmu(path, validate=False, solver="CVode", start_values=values, output=STATES, **settings)


def timed(run, *arguments):
    began = time.process_time()
    result = run(*arguments)
    return time.process_time() - began, result


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = write_fmu(Path(folder, "stiff.fmu"))
        for title, (values, stop) in CASES.items():
            rounds = [[timed(run, path, values, stop) for run in (ours, cvode)] for _ in range(ROUNDS)]
            here, there = np.min([[spent for spent, _ in each] for each in rounds], axis=0)
            print(f"{title}: a ratio of {here / there:.2f}.")
            for name, spent, (_, result) in zip(("vehicle-cosim", "FMPy"), (here, there), rounds[0], strict=True):
                print(f"  {name:14} {1e3 * spent:6.1f} ms of CPU time, an error of {error(result, values):.1e}")


if __name__ == "__main__":
    main()
