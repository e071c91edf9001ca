"""Other people's masters: `masters.py TOOL FILE.ssp OUT.npy STEP STOP COMPONENT.VARIABLE...` saves a row each 10 ms."""

import sys

import numpy as np

INTERVAL = 0.01


def libcosim(file, step, rows, variables):
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimObserver import CosimObserver

    execution, observer = CosimExecution.from_ssp_file(file), CosimObserver.create_last_value()
    execution.add_observer(observer)
    places = []
    for component, name in variables:
        index = execution.slave_index_from_instance_name(component)
        places.append((index, [v.reference for v in execution.slave_variables(index) if v.name.decode() == name]))
    for _ in range(rows):
        assert execution.step(round(INTERVAL / step))
        yield [observer.last_real_values(*place)[0] for place in places]


def ecos(file, step, rows, variables):
    from ecospy import EcosSimulation

    with EcosSimulation(step_size=step, ssp_path=file) as simulation:
        assert simulation.init()
        for _ in range(rows):
            simulation.step(round(INTERVAL / step))
            yield [simulation.get_real(f"{component}::{name}") for component, name in variables]
        simulation.terminate()


def fmpy(file, step, rows, variables):
    from fmpy.ssp.simulation import simulate_ssp

    result, every = simulate_ssp(file, stop_time=rows * INTERVAL, step_size=step), round(INTERVAL / step)
    return np.column_stack([result[".".join(variable)][every - 1 :: every] for variable in variables])


if __name__ == "__main__":
    tool, file, out, step, stop, *names = sys.argv[1:]
    master = {"libcosim": libcosim, "ecos": ecos, "fmpy": fmpy}[tool]
    rows = master(file, float(step), round(float(stop) / INTERVAL), [name.split(".", 1) for name in names])
    np.save(out, list(rows))
