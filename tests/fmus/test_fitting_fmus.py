import numpy as np
import pytest

import systems


@pytest.mark.slow
def test_a_foreign_fmus_values_come_back_within_their_uncertainty(open_modelica, tmp_path):
    """The mass swings between two springs whose far ends are held: x1 = sin(w t) / w."""
    fmu, time, scores = open_modelica / "MassSpringSubSystem1.fmu", np.arange(0, 6, 0.05), []
    frequency, settings = np.sqrt((1.3 + 1) / 1), {"simulation.step": 1e-3}
    exact = np.sin(frequency * time) / frequency
    for seed in range(10):
        rows = np.column_stack([time, 0 * time, exact + np.random.default_rng(seed).normal(0, 0.05, len(time))])
        np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="time,x2,x1", comments="")
        found = systems.fit(fmu, tmp_path / "a.csv", settings, free=["k1"], out=tmp_path / "fitted.toml", workers=1)
        scores.append((found.values["k1"] - 1.3) / found.standard_errors["k1"])
    print(np.round(scores, 2))
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.6
    result = systems.load(tmp_path / "fitted.toml").simulate(inputs={"time": [0], "x2": [0]}, stop=5.95)
    assert np.interp(time, result.time, result["x1"]) == pytest.approx(exact, abs=0.05)
