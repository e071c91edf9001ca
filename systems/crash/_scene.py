"""The scene from above."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.modeling.parameters import Array
from systems.crash._case import Number
from systems.drawing import Plot

SIZE = Number("m", "length and width, for the picture", default=[4.4, 1.7], gt=0)
COLORS = ("#0072b2", "#d55e00")
# A body whose nose is marked by a wedge, in half lengths and half widths.
OUTLINE = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1], [0.45, 1], [1, 0], [0.45, -1], [np.nan, np.nan]])
POSES = 9


def direction(angle: Any) -> Array:
    """The unit vector at an angle from x."""
    return np.array([np.cos(angle), np.sin(angle)])


def left_of(vector: Array) -> Array:
    """The vector, turned a quarter to the left."""
    return np.array([-vector[1], vector[0]])


@dataclass(frozen=True)
class Track:
    """A vehicle's positions and yaw over time, which is zero at the impact."""

    name: str
    size: Array
    time: Array
    position: Array
    yaw: Array

    def poses(self, times: Any) -> Array:
        """x, y and yaw at these times, one row each."""
        return np.array([np.interp(times, self.time, column) for column in (*self.position.T, self.yaw)]).T

    def outlines(self, times: Any) -> Array:
        """x and y of the body at these times, with a gap between one and the next."""
        along, across = (OUTLINE * self.size / 2).T
        x, y, yaw = self.poses(times).T[:, :, None]
        points = x + 1j * y + np.exp(1j * yaw) * (along + 1j * across)
        return np.array([points.real.ravel(), points.imag.ravel()])


def scene(tracks: Sequence[Track], obstacle: tuple[Array, float] | None = None) -> Plot:
    """The vehicles at equal steps of time, bold at the impact and at the end. An obstacle is a point and a normal."""
    plot = Plot("The scene from above", "x [m]", "y [m]", wide=True)
    plot.layout = {"yaxis": {"scaleanchor": "x"}, "height": 520}
    start, end = min(track.time[0] for track in tracks), max(track.time[-1] for track in tracks)
    step = float(f"{max(end - start, 1e-3) / POSES:.1g}")
    for track, color in zip(tracks, COLORS, strict=False):
        times = step * np.arange(np.ceil(track.time[0] / step), track.time[-1] / step)
        name = f"{track.name}: every {step:g} s, bold at 0 and {track.time[-1]:.3g} s"
        unnamed: dict[str, Any] = {"showlegend": False, "hoverinfo": "skip"}
        for shown, width, opacity in ((times, 1, 0.4), ([0.0, track.time[-1]], 2.5, 1)):
            x, y = track.outlines(shown)
            plot.add("", x, y, line={"color": color, "width": width}, opacity=opacity, **unnamed)
        plot.add(name, track.position[:, 0], track.position[:, 1], line={"color": color, "dash": "dot", "width": 1.5})
    if obstacle is not None:
        point, normal = obstacle
        ends = point + np.outer([-2.5, 2.5], left_of(direction(normal)))
        plot.add("obstacle", *ends.T, line={"color": "#444444", "width": 5})
    return plot
