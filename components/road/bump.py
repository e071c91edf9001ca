"""A bump."""

from __future__ import annotations

import numpy as np

from components.road._obstacle import Obstacle
from cosim import Curve, Parameter


class Bump(Obstacle):
    """One wave of a cosine, as in a speed hump. One shorter than about 0.5 m needs a tire with `radial_springs`."""

    height = Parameter(0.08, "m")
    length = Parameter(3.7, "m", gt=0)
    width = Parameter(10.0, "m", gt=0)

    def outline(self) -> Curve:
        share = np.linspace(0, 1, 257)
        return Curve.through(share * self.length, self.height * np.sin(np.pi * share) ** 2)
