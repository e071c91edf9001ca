"""The reader of tire property files (`.tir`)."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from cosim import InputError
from cosim.errors import located, suggest
from cosim.files.text import read_text

MAX_FILE = 4 << 20
UNITS = {
    "LENGTH": {"meter metre m": 1, "millimeter millimetre mm": 1e-3, "centimeter centimetre cm": 1e-2}
    | {"kilometer kilometre km": 1e3, "inch inches in": 0.0254, "foot feet ft": 0.3048, "mile": 1609.344},
    "FORCE": {"newton n": 1, "kilonewton knewton kn": 1e3, "dekanewton decanewton dan": 10, "millinewton": 1e-3}
    | {"poundforce lbf": 4.4482216152605, "kpoundforce": 4448.2216152605, "kgforce kilogramforce kgf": 9.80665},
    "ANGLE": {"radian rad": 1, "degree deg °": math.pi / 180},
    "TIME": {"second sec s": 1, "millisecond ms": 1e-3, "minute min": 60, "hour h": 3600},
    "PRESSURE": {"pascal pa": 1, "kilopascal kpascal kpa": 1e3, "megapascal mpa": 1e6, "bar": 1e5, "psi": 6894.757293},
}
# The powers of the file's units in each key that has a unit.
DIMENSIONS = {
    "UNLOADED_RADIUS": {"LENGTH": 1},
    "LONGVL": {"LENGTH": 1, "TIME": -1},
    "VERTICAL_DAMPING": {"FORCE": 1, "TIME": 1, "LENGTH": -1},
    **{f"{axis}_STIFFNESS": {"FORCE": 1, "LENGTH": -1} for axis in ("VERTICAL", "LONGITUDINAL", "LATERAL")},
    **{key: {"FORCE": 1} for key in ("FNOMIN", "FZMAX")},
    **{key: {"ANGLE": 1} for key in ("CAMMIN", "CAMMAX")},
    **{key: {"PRESSURE": 1} for key in ("INFLPRES", "NOMPRES")},
}
# PAC2002 has names of its own.
SYNONYMS = {"IP": "INFLPRES", "IP_NOM": "NOMPRES", "QPZ1": "PPZ1", "QPZ2": "PPZ2", "QPX1": "PPMX1", "QPFZ1": "PFZ1"}
SYNONYMS |= {"QFZ2": "Q_FZ2", "QV1": "Q_V1", "QREO": "Q_RE0", "LKG": "LKYC"}
WORDS = {
    "TYRESIDE": {"RIGHT": -1.0, "LEFT": 1.0, "SYMMETRIC": 1.0, "UNKNOWN": 1.0},
    "FE_METHOD": {"YES": 1.0, "NO": 0.0},
}
NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([ED][-+]?[0-9]+)?")


def _assignments(text: str) -> Iterator[tuple[int, str, str, str]]:
    """The line number, section, key and value of each assignment, in capitals."""
    section = ""
    for number, line in enumerate(text.upper().replace("−", "-").split("\n"), 1):
        line = re.split(r"[$!#]", line, maxsplit=1)[0].strip()
        key, equals, value = (part.strip() for part in line.partition("="))
        if line.startswith("["):
            section = line.strip("[] \t")
        elif equals and value.strip("'\" "):
            yield number, section, SYNONYMS.get(key, key), value.strip("'\" ")
        elif line and not equals and section.endswith(("COEFFICIENTS", "UNITS")):
            raise InputError(f'line {number}: expected KEY = VALUE, not "{line[:60]}".')


def _unit(kind: str, name: str) -> float:
    known = {spelling: size for spellings, size in UNITS[kind].items() for spelling in spellings.split()}
    word = re.sub(r"[-_ ]", "", name.lower())
    if size := known.get(word) or known.get(word.removesuffix("s")):
        return size
    raise InputError(f'"{name[:60].lower()}" is not a known unit of {kind.lower()}. {suggest(name, known)}')


def _value(key: str, text: str) -> float:
    if key in WORDS:
        if text not in WORDS[key]:
            raise InputError(f'{key} cannot be "{text[:60]}". Choose from: {", ".join(WORDS[key])}.')
        return WORDS[key][text]
    if not NUMBER.fullmatch(text) or not math.isfinite(value := float(text.replace("D", "E"))):
        raise InputError(f'{key} must be a number such as 1.5, not "{text[:60]}".')
    return value


def read_tir(path: Path, keys: Collection[str]) -> dict[str, float]:
    """Those of `keys` that the file gives, in SI, from whichever section. Words such as 'LEFT' become numbers."""
    text = read_text(path, MAX_FILE)
    units: dict[str, float] = {}
    values: dict[str, float] = {}
    with located(f"{path}:"):
        for line, section, key, value in _assignments(text):
            with located(f"line {line}:"):
                if section == "UNITS" and key in UNITS:
                    units[key] = _unit(key, value)
                elif key in UNITS and value.isalpha():
                    raise InputError(f"{key} belongs under [UNITS].")
                elif key in keys and values.setdefault(key, _value(key, value)) != _value(key, value):
                    raise InputError(f"{key} is given a second time, with another value.")
    if "PRESSURE" not in units:
        # Some files then give force over area and some pascals. Only one of the two can be a tire's pressure.
        derived = units.get("FORCE", 1) / units.get("LENGTH", 1) ** 2
        units["PRESSURE"] = derived if derived * values.get("NOMPRES", 0) < 1e7 else 1
    return {
        key: value * math.prod(units.get(kind, 1) ** power for kind, power in DIMENSIONS.get(key, {}).items())
        for key, value in values.items()
    }
