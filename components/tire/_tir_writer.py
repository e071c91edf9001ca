"""A Magic Formula tire as a tire property file."""

from __future__ import annotations

from typing import Any

from components.tire._coefficients import CARCASS, COEFFICIENTS, SCALES

# The section of each family of coefficients, by what they are for
SECTIONS = {
    "longitudinal force": "LONGITUDINAL_COEFFICIENTS",
    "side force": "LATERAL_COEFFICIENTS",
    "overturning moment": "OVERTURNING_COEFFICIENTS",
    "rolling resistance": "ROLLING_COEFFICIENTS",
    "aligning torque": "ALIGNING_COEFFICIENTS",
    "rolling radius and vertical force": "VERTICAL",
}
UNITS = {"LENGTH": "meter", "FORCE": "newton", "ANGLE": "radians", "MASS": "kg", "TIME": "second"}


def _section(name: str) -> str | None:
    if name.startswith("PCF"):
        return "STRUCTURAL"
    if COEFFICIENTS[name].doc in ("combined slip", "relaxation"):
        return SECTIONS["longitudinal force" if "X" in name else "side force"]
    return SECTIONS.get(COEFFICIENTS[name].doc)


def as_tir(tire: Any) -> str:
    """The text of the file, in SI."""
    side, ellipse = "LEFT" if tire["TYRESIDE"] > 0 else "RIGHT", "YES" if tire["FE_METHOD"] else "NO"
    sections: dict[str, dict[str, Any]] = {
        "MDI_HEADER": {"FILE_TYPE": "tir", "FILE_VERSION": 3, "FILE_FORMAT": "ASCII"},
        "UNITS": UNITS,
        "MODEL": {"FITTYP": tire["FITTYP"], "TYRESIDE": side, "LONGVL": tire["LONGVL"], "FE_METHOD": ellipse},
        "DIMENSION": {"UNLOADED_RADIUS": tire.radius},
        "OPERATING_CONDITIONS": {name: tire[name] for name in ("INFLPRES", "NOMPRES")},
        "VERTICAL": {name: tire[name] for name in ("FNOMIN", "vertical_stiffness", "vertical_damping")},
        "STRUCTURAL": dict(zip(CARCASS, tire.carcass_stiffness, strict=True)),
        "VERTICAL_FORCE_RANGE": {"FZMAX": tire.max_load()},
        "INCLINATION_ANGLE_RANGE": {name: tire[name] for name in ("CAMMIN", "CAMMAX")},
        "SCALING_COEFFICIENTS": {name: tire[name] for name in SCALES},
    }
    for name in COEFFICIENTS:
        if section := _section(name):
            sections.setdefault(section, {})[name] = tire[name]
    lines = []
    for section, values in sections.items():
        lines.append(f"[{section}]")
        for key, value in values.items():
            lines.append(f"{key.upper():24} = " + (f"'{value}'" if isinstance(value, str) else f"{float(value):.8g}"))
    return "\n".join(lines) + "\n"
