"""HVOSM's radial-spring contact (3.4.4, 3.4.5): a disc of springs that envelops curbs and short bumps.

The springs' resultant is turned into the plane that would give the same force, and the tire stands on that plane.
HVOSM sums a spring every four degrees. Here they are a continuum, in which one that is pressed from the radius R to
r pushes with R^3 - r^3. That has a closed form over each straight piece of road, so a plane is met exactly.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from cosim import Value, clip, cross, dot, floor, maximum, norm, sqrt, vector, where

PROBES = 20
TINY = 1e-18


def heading(axis: Value) -> Value:
    """The level direction in the wheel's plane."""
    level = vector(axis[1], -axis[0], 0)
    return level * (1 / norm(level))


def probes(radius: Value, rolled: Value) -> Value:
    """How far ahead the road is probed. The probes stay put on the ground, so that an edge does not flicker."""
    spacing = 2 * radius / (PROBES - 2)
    return spacing * (vector(*range(PROBES)) - (PROBES / 2 - 1) + floor(rolled / spacing)) - rolled


def pressed(start: Value, end: Value, radius: Value) -> tuple[Value, Value]:
    """The springs' force on a straight piece of road, and its direction, in the wheel's plane about its center."""
    along = (end - start) * (1 / norm(end - start))
    normal = vector(-along[1], along[0])
    half_chord_squared = maximum(radius**2 - dot(start, normal) ** 2, TINY)
    half_chord = sqrt(half_chord_squared)
    near, far = (clip(dot(point, along), -half_chord, half_chord) for point in (start, end))
    return (far - near) * (half_chord_squared - (far**2 + far * near + near**2) / 3), normal


def equivalent_plane(hub: Any, contact: Any, radius: Value, trimming: Value) -> tuple[Value, Value, Value]:
    """The plane's normal, the wheel center's height above it, and its friction."""
    forward = heading(hub.axis)
    up = cross(forward, hub.axis)

    def section(probe: int) -> Value:
        """Where the road at a probe cuts the wheel's plane."""
        point = vector(contact.x[probe], contact.y[probe], contact.height[probe]) - hub.position
        normal = contact.normal[:, probe]
        rise = dot(point, hub.axis) * dot(normal, hub.axis) / maximum(dot(normal, up), 0.5)
        return vector(dot(point, forward), dot(point, up) + rise)

    points = [section(probe) for probe in range(PROBES)]
    middle = PROBES // 2
    # With no spring pressed, the road under the wheel counts.
    resultant, total = vector(0, TINY), TINY
    surface, friction = TINY * contact.normal[:, middle], TINY * contact.friction[middle]
    for probe, (start, end) in enumerate(pairwise(points)):
        force, direction = pressed(start, end, radius)
        resultant, total = resultant + force * direction, total + force
        surface += force * (contact.normal[:, probe] + contact.normal[:, probe + 1]) / 2
        friction += force * (contact.friction[probe] + contact.friction[probe + 1]) / 2

    # On a plane the resultant is 4/3 of the half chord cubed.
    loaded_radius = sqrt(maximum(radius**2 - (0.75 * norm(resultant)) ** (2 / 3), TINY))
    clearance = -points[middle][1]
    loaded_radius = where(total > 1e6 * TINY, loaded_radius, maximum(clearance, radius))
    loaded_radius = where(clearance > 0, loaded_radius, clearance)  # Trim may begin under the ground.
    radial = (resultant[0] * forward + resultant[1] * up) * (1 / norm(resultant))
    sin_camber = dot(surface, hub.axis) / norm(surface)
    cos_camber = sqrt(maximum(1 - sin_camber**2, TINY))
    normal = where(trimming, surface / norm(surface), cos_camber * radial + sin_camber * hub.axis)
    return normal, loaded_radius * cos_camber, friction / total
