from pathlib import Path

import numpy as np
import pytest

from components.tire._rig import INPUTS, measure
from components.tire.magic_formula import MagicFormula

NAMES = ["chrono_Sedan_Pac02Tire", "chrono_mf_185_80R14", "chrono_pactest", "mfeval_FSAE_Defaults"]
NAMES += [f"mfeval_MagicFormula{version}_Parameters" for version in (52, 61, 62)] + ["mfeval_PacejkaBook_Defaults"]


@pytest.mark.filterwarnings("ignore:.*combined slip")
@pytest.mark.parametrize("name", [n if n == NAMES[5] else pytest.param(n, marks=pytest.mark.slow) for n in NAMES])
def test_a_tire_fitted_to_noisy_forces_gives_the_true_ones_back(data, cosim_cli, name):
    true = np.genfromtxt(data / f"tires/forces/{name}.csv", delimiter=",", names=True)
    points, random = {key: true[key] for key in INPUTS if key in true.dtype.names}, np.random.default_rng(0)
    noisy = {key: true[key] + random.normal(0, 0.01 * abs(true[key]).max(), len(true)) for key in ("Fx", "Fy", "Mz")}
    table = points | noisy
    np.savetxt("rig.csv", np.column_stack([*table.values()]), delimiter=",", header=",".join(table), comments="")
    outcome = cosim_cli("tire", "magic-formula", "--fit", "rig.csv", "--out", "fitted.tir")
    assert outcome.status == 0, outcome.err
    found = measure(MagicFormula(file="fitted.tir"), points)
    errors = {key: abs(found[key] - true[key]).max() / abs(true[key]).max() for key in noisy}
    print(name, errors)
    assert errors["Fx"] < 0.02 and errors["Fy"] < 0.02


def test_forces_in_other_axes_are_refused(cosim_cli):
    Path("rig.csv").write_text("Fz,alpha,Fy\n" + "".join(f"3000,{step / 100},{step * 300}\n" for step in range(12)))
    assert "wrong sign" in cosim_cli("tire", "magic-formula", "--fit", "rig.csv", "--out", "fitted.tir").err
