"""A tire's curves, as figures and plots."""

from __future__ import annotations

import numpy as np

from components.tire import Tire
from components.tire._rig import measure
from cosim.modeling.parameters import Array
from systems.report.page import Plot

SWEEP = np.sinh(np.linspace(-4, 4, 201)) / np.sinh(4)  # From -1 to 1, densest near 0.
MIDDLE = SWEEP.size // 2
ANGLE = np.radians(20)
SPEED = 16.7  # m/s


class TireCurves:
    """Sweeps of slip, slip angle and camber about the nominal load."""

    def __init__(self, tire: Tire) -> None:
        self.tire = tire
        # Where a model names no load, it is the one that presses the tire in by a twentieth of its radius.
        self.load = (
            tire["nominal_load"] if "nominal_load" in tire.members else round(tire.spring_force(tire.radius / 20), -2)
        )
        if "FNOMIN" in tire.members:
            self.load = tire["FNOMIN"] * tire["LFZO"]
        self.speed = tire["LONGVL"] if "LONGVL" in tire.members else SPEED
        loads = self.load * np.array([[0.5], [1], [1.5]])
        self.by_slip = self._sweep(Fz=loads, kappa=SWEEP)
        self.by_angle = self._sweep(Fz=loads, alpha=ANGLE * SWEEP)
        self.by_camber = self._sweep(gamma=np.radians([[-4], [0], [4]]), alpha=ANGLE * SWEEP)
        self.combined = self._sweep(alpha=np.radians([[-8], [-4], [-2], [2], [4], [8]]), kappa=SWEEP)

    def _sweep(self, **varied: Array) -> dict[str, Array]:
        given = {"Fz": self.load, "kappa": 0, "alpha": 0, "gamma": 0, "Vx": self.speed, **varied}
        points = dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))
        return {**points, **measure(self.tire, points)}

    def subtitle(self) -> str:
        return f"Steady state at {self.speed:g} m/s, in ISO axes and not mirrored"

    def table(self) -> dict[str, Array]:
        """All the sweeps, one after the other."""
        sweeps = self.by_slip, self.by_angle, self.by_camber, self.combined
        return {name: np.concatenate([sweep[name].ravel() for sweep in sweeps]) for name in self.by_slip}

    def figures(self) -> list[tuple[str, str, str]]:
        """The key figures at the nominal load. Slopes are those at zero slip, and peaks the mean of both signs."""
        slip, angle = ({name: rows[1] for name, rows in sweep.items()} for sweep in (self.by_slip, self.by_angle))

        def slope(curve: dict[str, Array], of: str, over: str) -> float:
            return float(np.gradient(curve[of], curve[over])[MIDDLE])

        cornering = -slope(angle, "Fy", "alpha")
        thrust = np.ptp(self.by_camber["Fy"][:, MIDDLE]) / np.ptp(self.by_camber["gamma"])
        figures = [
            ("radius", self.tire.radius, "m"),
            ("load", self.load, "N"),
            ("slip stiffness", slope(slip, "Fx", "kappa") / 1e3, "kN"),
            ("peak longitudinal friction", np.ptp(slip["Fx"]) / 2 / self.load, ""),
            ("cornering stiffness", cornering / 1e3, "kN/rad"),
            ("peak lateral friction", np.ptp(angle["Fy"]) / 2 / self.load, ""),
            ("camber stiffness", thrust / 1e3, "kN/rad"),
            ("pneumatic trail", 1e3 * slope(angle, "Mz", "alpha") / (cornering or 1), "mm"),
            ("rolling resistance", -slip["My"][MIDDLE] / self.load / self.tire.radius, ""),
        ]
        return [(name, f"{value:z.{5 if value > 1e4 else 4}g}", unit) for name, value, unit in figures]

    def plots(self) -> list[Plot]:
        def family(title: str, sweep: dict[str, Array], x: str, y: str, by: str) -> Plot:
            plot = Plot(title, _AXES[x][0], _AXES[y][0])
            for row in range(len(sweep[x])):
                name = f"{_AXES[by][0].partition(' [')[0]} {sweep[by][row, 0] * _AXES[by][1]:.3g}{_AXES[by][2]}"
                plot.add(name, sweep[x][row] * _AXES[x][1], sweep[y][row] * _AXES[y][1])
            return plot

        return [
            family("Longitudinal force", self.by_slip, "kappa", "Fx", "Fz"),
            family("Side force", self.by_angle, "alpha", "Fy", "Fz"),
            family("Aligning torque", self.by_angle, "alpha", "Mz", "Fz"),
            family("Combined slip", self.combined, "Fx", "Fy", "alpha"),
            family("Side force under camber", self.by_camber, "alpha", "Fy", "gamma"),
            family("Overturning moment", self.by_camber, "alpha", "Mx", "gamma"),
        ]


# The label, the factor from SI, and the unit in a legend.
_AXES = {
    "kappa": ("slip [%]", 100.0, " %"),
    "alpha": ("slip angle [°]", 180 / np.pi, "°"),
    "gamma": ("camber [°]", 180 / np.pi, "°"),
    **{name: (f"{name} [kN]", 1e-3, " kN") for name in ("Fx", "Fy", "Fz")},
    **{name: (f"{name} [N m]", 1.0, " N m") for name in ("Mx", "Mz")},
}
