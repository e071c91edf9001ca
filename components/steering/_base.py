"""What every steering system has."""

from __future__ import annotations

from components.ports import Rack
from cosim import Component, Input, Parameter


class Steering(Component):
    """Turns the steering-wheel angle into rack travel. A rack is named after the axle that it steers."""

    pinion_radius = Parameter(0.008, "m/rad", "rack travel for a turn of the steering wheel", gt=0)
    lock = Parameter(8.0, "rad", "the largest steering-wheel angle", gt=0)

    steer = Input("rad", "the steering-wheel angle, positive to the left")
    front = Rack()
