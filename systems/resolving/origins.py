"""Where each value of a built system came from."""

from __future__ import annotations

from cosim.modeling.component import Part
from systems.resolving.description import DEFAULT, DERIVED, Description, Origin, Package, Recipe
from systems.vehicles.conditions import Environment


def source_of(origins: dict[str, Origin], part: Part, key: str) -> str:
    """A file or `--set`, the part's data file, its default, or `DERIVED` if it follows from other parts.

    `key` may be an entry of a group, as `mounts.front` is.
    """
    if key in origins:
        return origins[key].source
    if key in getattr(part, "read_from_file", ()):
        return str(part["file"].name)
    group, _, entry = key.partition(".")
    given = key in part.given or (entry and entry in part.given.get(group, ()))
    return DERIVED if given and key not in Environment.declared else DEFAULT


def origins_of(description: Description, name: str) -> dict[str, Origin]:
    """The origins of the values that the layers gave to a part."""
    if package := description.package:
        return package.origins | _under(package.origins, name)
    recipes: dict[str, Recipe | Package | Description] = dict(description.parts)
    shared: dict[str, Origin] = {}
    if vehicle := description.vehicle:
        recipes |= {**vehicle.slots, **vehicle.black_boxes, "start": vehicle.start, "maneuver": vehicle.maneuver}
        shared = vehicle.environment.origins
    found = dict(shared)
    for path, recipe in recipes.items():
        if isinstance(recipe, Description):
            if name.startswith(f"{path}."):
                return origins_of(recipe, name.removeprefix(f"{path}."))
        elif path == name:
            return shared | recipe.origins
        elif isinstance(recipe, Package) and path.startswith(f"{name}."):  # One FMU has taken the whole slot.
            position = path.removeprefix(f"{name}.")
            found |= {f"{position}.{key}": origin for key, origin in recipe.origins.items()}
    return found


def _under(origins: dict[str, Origin], name: str) -> dict[str, Origin]:
    return {key.removeprefix(f"{name}."): origin for key, origin in origins.items() if key.startswith(f"{name}.")}
