"""Fit the Magic Formula to a table of measured forces."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from components.tire._rig import INPUTS, RESULTS, checked, forces
from components.tire.magic_formula import MagicFormula
from cosim import InputError
from cosim.errors import located
from cosim.files.tables import Columns
from cosim.modeling.parameters import Array, Substituted

UNITS = {**INPUTS, "Fx": "N", "Fy": "N", "Mz": "N m"}
LEAST_POINTS, MOST_POINTS = 10, 3000  # Of a longer table, so many are drawn for the search.
FIRST_NOISE, LEAST_NOISE = 0.01, 0.001  # of the peak
SCATTERS = (0.01, *[0.5] * 3, *[1.0] * 6)  # of the starts, in spreads
# The coefficients that are fitted to each force, and how far each may be expected to lie from its start.
FREE = {
    "Fx": {"PCX1": 0.3, "PDX1": 1, "PDX2": 0.2, "PDX3": 5, "PEX1": 1, "PEX2": 0.5, "PEX3": 0.3, "PEX4": 0.3}
    | {"PKX1": 20, "PKX2": 10, "PKX3": 0.4, "PHX1": 0.005, "PHX2": 0.003, "PVX1": 0.03, "PVX2": 0.02}
    | dict.fromkeys(("PPX1", "PPX2", "PPX3", "PPX4"), 0.5),
    "Fy": {"PCY1": 0.3, "PDY1": 1, "PDY2": 0.2, "PDY3": 5, "PEY1": 1, "PEY2": 0.7, "PEY3": 0.5, "PEY4": 10}
    | {
        "PKY1": 30,
        "PKY2": 1.5,
        "PKY3": 1,
        "PKY4": 0.2,
        "PKY5": 10,
        "PEY5": 20,
        "PKY6": 1.5,
        "PKY7": 0.7,
        "PHY1": 0.005,
        "PHY2": 0.005,
        "PHY3": 0.05,
    }
    | {"PVY1": 0.05, "PVY2": 0.03, "PVY3": 0.7, "PVY4": 0.5}
    | dict.fromkeys(("PPY1", "PPY2", "PPY3", "PPY4", "PPY5"), 0.7),
    "Mz": {"QBZ1": 6, "QBZ2": 3, "QBZ3": 1, "QBZ9": 15, "QCZ1": 0.2, "QDZ1": 0.1, "QDZ2": 0.03, "QDZ3": 0.7}
    | {"QDZ6": 0.01, "QDZ7": 0.005, "QDZ8": 0.3, "QDZ9": 0.1, "QEZ1": 2, "QEZ2": 1, "QEZ4": 0.3, "QHZ1": 0.005}
    | {"QHZ2": 0.005, "QHZ3": 0.2, "QHZ4": 0.1, "SSZ1": 0.03, "SSZ2": 0.05, "SSZ3": 0.7, "SSZ4": 0.5, "PPZ1": 0.5},
}
COMBINED = {
    "Fx": {"RBX1": 10, "RBX2": 10, "RBX3": 200, "RCX1": 0.2, "REX1": 0.7, "REX2": 0.5, "RHX1": 0.01},
    "Fy": {
        "RBY1": 10,
        "RBY2": 10,
        "RBY3": 0.03,
        "RBY4": 100,
        "RCY1": 0.2,
        "REY1": 0.7,
        "REY2": 0.5,
        "RHY1": 0.02,
        "RHY2": 0.01,
    }
    | {"RVY1": 0.05, "RVY2": 0.05, "RVY3": 0.5, "RVY4": 30, "RVY5": 0.3, "RVY6": 15},
}
USUAL_COMBINED = {
    "RBX1": 12,
    "RBX2": 10,
    "RCX1": 1,
    "RBY1": 8,
    "RBY2": 6,
    "RCY1": 1,
    "RVY4": 20,
    "RVY5": 1.9,
    "RVY6": 10,
}
BOUNDS = {
    "PKY4": (1, 3),
    "PCX1": (1, 2),
    "PCY1": (1, 2),
    "PKX1": (0.5, 500),
    "PKY1": (-500, -0.5),
    "PKY2": (0.3, 20),
    "QCZ1": (0.5, 2),
}
SLIPS = {"Fx": "kappa", "Fy": "alpha"}


def read_forces(path: Path) -> tuple[dict[str, Array], str]:
    """The table, with the slips and the camber at zero where it has none, and which columns were taken."""
    columns = Columns(path, UNITS, {"pressure": "P"})
    table = columns.read(["Fz"], skip_others=True)
    with located(f"{path}:"):
        if len(table["Fz"]) < LEAST_POINTS or np.median(table["Fz"]) <= 0:
            raise InputError(f"a fit needs {LEAST_POINTS} points or more, with a load Fz that is positive.")
        rest = {"kappa": 0.0, "alpha": 0.0, "gamma": 0.0, "Vx": 16.7}
        table = {name: np.full(len(table["Fz"]), value) for name, value in rest.items()} | table
        table |= checked({name: table[name] for name in INPUTS if name in table})
        if not swept(table):
            raise InputError("a fit needs Fx over kappa, or Fy over alpha.")
        if abs(table["kappa"]).max() > 5:
            raise InputError('kappa is a ratio, and 1 at most in braking. For percent, write "kappa [%]".')
        for force, sign in (("Fx", 1), ("Fy", -1)):
            slip = table[SLIPS[force]] * (np.sign(table["Vx"]) if force == "Fy" else 1)
            if force in swept(table) and sign * np.cov(slip, table[force])[0, 1] < 0:
                raise InputError(f"{force} has the wrong sign for ISO axes: Fx goes with kappa, and Fy against alpha.")
    return table, columns.account()


def swept(table: Mapping[str, Array]) -> list[str]:
    """The forces that the table has over their slips. The aligning torque needs the side force."""
    found = [force for force, slip in SLIPS.items() if force in table and np.ptp(table[slip]) > 0.01]
    return found + ["Mz"] * ("Fy" in found and "Mz" in table and bool(table["Mz"].any()))


def _start(tire: MagicFormula, table: Mapping[str, Array], is_combined: bool) -> dict[str, float]:
    """Where the search begins: at a file's values, or at a usual tire with the table's load and friction."""
    values: dict[str, float] = {}
    if tire.file is None:
        load = float(np.median(table["Fz"]))
        values = {"FITTYP": 61, "FNOMIN": load, "LONGVL": float(np.median(abs(table["Vx"]))), "PKY6": -0.8}
        values |= {"PVY3": -0.3, "QBZ9": 15, "QSY1": tire.rolling_resistance, "FZMAX": max(3 * load, table["Fz"].max())}
        values |= dict.fromkeys(("NOMPRES", "INFLPRES"), float(np.median(table["P"]))) if "P" in table else {}
        values |= {name: tire[name] * load / tire["FNOMIN"] for name in ("vertical_stiffness", "vertical_damping")}
        values |= {name: tire[name] * load / tire["FNOMIN"] for name in ("carcass_stiffness", "carcass_damping")}
        for force in {*swept(table)} - {"Mz"}:
            used = np.percentile(abs(table[force]) / np.maximum(table["Fz"], load / 2), 95)
            values[f"PD{force[1].upper()}1"] = max(float(used), 0.1)
    if is_combined and (tire["FE_METHOD"] or not tire["RBX1"]):
        values |= {**USUAL_COMBINED, "FE_METHOD": 0}
    return {name: value for name, value in values.items() if name not in tire.given}


def _fitted(
    tire: MagicFormula, table: Mapping[str, Array], force: str, spreads: Mapping[str, float]
) -> dict[str, float]:
    """The coefficients for one force, by its exact slopes. The pull to the start fades with the remaining error."""
    from scipy.optimize import least_squares

    inputs = [name for name in INPUTS if name in table]
    point, unknown = ca.SX.sym("point", len(inputs)), ca.SX.sym("unknown", len(spreads))
    symbols = dict(zip([*inputs, *spreads], ca.vertsplit(ca.vertcat(point, unknown)), strict=True))
    symbols |= {"INFLPRES": symbols["P"]} if "P" in symbols else {}
    constants = {name: ca.SX(tire[name]) for name in tire.members if name.isupper()}
    value = forces(Substituted(tire, constants | symbols).copy)[RESULTS.index(force)]
    rows = np.random.default_rng(0).permutation(len(table["Fz"]))[:MOST_POINTS]
    points, measured = ca.DM(np.array([table[name][rows] for name in inputs])), table[force][rows]
    model, slopes = (
        ca.Function("force", [point, unknown], [each]).map(len(rows)) for each in (value, ca.gradient(value, unknown))
    )
    start, spread = np.array([tire[name] for name in spreads]), np.array(list(spreads.values()), dtype=float)
    low, high = np.array([BOUNDS.get(name, (-np.inf, np.inf)) for name in spreads]).T
    bounds = np.arcsinh((np.array([np.minimum(low, start - 1e-6), np.maximum(high, start + 1e-6)]) - start) / spread)

    def coefficients(x: Array) -> Array:
        """Some files have coefficients very far from the usual ones, so the pull weakens with the distance."""
        return np.asarray(start + spread * np.sinh(x))

    def residuals(x: Array, noise: float) -> Any:
        return np.r_[(model(points, coefficients(x)).full()[0] - measured) / noise, x]

    def jacobian(x: Array, noise: float) -> Any:
        by_x = np.nan_to_num(slopes(points, coefficients(x)).full().T) * spread * np.cosh(x)
        return np.vstack([by_x / noise, np.eye(len(x))])

    def solve(x: Array, noise: float) -> Any:
        return least_squares(residuals, x.clip(*bounds), jacobian, bounds, args=(noise,), ftol=1e-4, max_nfev=50)

    # The formula has local minima. No start is exactly the usual tire, whose zeros switch whole terms off.
    peak, random = abs(measured).max(), np.random.default_rng(0)
    tries = [solve(scatter * random.normal(size=len(start)), FIRST_NOISE * peak) for scatter in SCATTERS]
    x = min(tries, key=lambda each: each.cost).x
    for _ in range(2):
        x = solve(x, max(float(np.sqrt(np.mean(residuals(x, 1.0)[: len(rows)] ** 2))), LEAST_NOISE * peak)).x
    return dict(zip(spreads, coefficients(x.round(6)).tolist(), strict=True))


def fit_tire(tire: MagicFormula, table: Mapping[str, Array]) -> MagicFormula:
    """The tire with the coefficients that give the table's forces. Those that the table cannot show stay."""
    is_combined = np.mean((abs(table["kappa"]) > 0.02) & (abs(table["alpha"]) > 0.02)) > 0.02
    tire = tire.replace(**_start(tire, table, bool(is_combined)))
    for force in swept(table):
        spreads = FREE[force] | (COMBINED.get(force, {}) if is_combined else {})
        tire = tire.replace(**_fitted(tire, table, force, spreads))
    return tire
