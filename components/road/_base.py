"""What every road shares: a contact for each tire."""

from __future__ import annotations

from components.ports import Contact
from cosim import Component, Parameter, Setting, Value, entries, matrix, norm, vector
from cosim.parameters import Array


class Road(Component):
    """A surface z(x, y) in earth axes. A model gives `surface`."""

    friction = Parameter(1.0, "1", "the grip, relative to the surface that the tire's data is from", ge=0)
    contacts = Setting({"fl": 1, "fr": 1, "rl": 1, "rr": 1}, "how many points each tire probes")

    def setup(self) -> None:
        for name, points in self.contacts.items():
            self.declare(name, Contact.flipped(points, optional=True))

    def surface(self, x: Value, y: Value) -> tuple[Value, Value, Value]:
        """The height, its slopes along x and y as a vector, and the friction."""
        raise NotImplementedError

    def center_line(self) -> Array | None:
        """The road's own path as rows of x and y, if it has one. A closed one ends where it starts."""
        return None

    def equations(self) -> None:
        for name in self.contacts:
            contact = self[name]
            heights, slopes, frictions = zip(*map(self.surface, entries(contact.x), entries(contact.y)), strict=True)
            normals = [vector(-slope, 1) for slope in slopes]
            contact.height, contact.friction = heights, frictions
            contact.normal = matrix([[normal * (1 / norm(normal)) for normal in normals]])
