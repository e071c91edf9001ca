"""The C sources of an exported FMU, and its library for each platform."""

from __future__ import annotations

import hashlib
import importlib.util
import logging
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from cosim.compiler import toolchain
from cosim.compiler.emit import literal
from cosim.errors import no_such
from cosim.modeling.settings import INTEGRATORS
from cosim.runtime import native
from fmus.exporter.documents import NO_PREFIX, entry_names
from fmus.exporter.interface import Area, Interface, limits
from fmus.platforms import binary_folder, binary_folders, suffix, this_platform

# The compiler's target for each platform.
PLATFORMS = {
    "x86_64-linux": "x86_64-linux-gnu.2.17",
    "aarch64-linux": "aarch64-linux-gnu.2.17",
    "x86_64-windows": "x86_64-windows-gnu",
    "x86_64-darwin": "x86_64-macos.11.0",
    "aarch64-darwin": "aarch64-macos.11.0",
}
SYSTEMS = {"linux": "x86_64-linux", "windows": "x86_64-windows", "macos": "aarch64-darwin"}
C_FOLDER = Path(__file__).parent / "c"
# The header that every C file starts with. It alone holds the model identifier.
PREFIX_FILE = "prefix.h"
OPENING = f'#include "{PREFIX_FILE}"\n#define COSIM_API\n'
AVX2 = ("-mcpu=x86_64+avx2+fma", "-ffp-contract=fast")


def library_paths(names: Sequence[str], version: int, identifier: str) -> dict[str, str]:
    """The platform behind each library of the FMU, for the names that a user gave. None means this machine."""
    platforms = []
    words = [word.strip() for name in names or [this_platform()] for word in name.split(",")]
    for word in [each for given in words for each in (SYSTEMS if given == "all" else [given])]:
        name = SYSTEMS.get(word, word)
        if name not in PLATFORMS:
            raise no_such("platform", word, [*SYSTEMS, "all", *PLATFORMS])
        platforms.append(name)
    folders = {binary_folder(name, version): name for name in platforms}
    for name in platforms:
        if not name.startswith("x86_64-"):
            # FMPy looks for an FMI 2 library only in the folder of x86, so a copy goes there if it is free.
            folders.setdefault(binary_folders(name, version)[-1], name)
    return {f"{folder}/{identifier}{suffix(name)}": name for folder, name in folders.items()}


def _string(text: str) -> str:
    """A C string in which nothing but letters, digits and a few safe marks stand unescaped."""
    return '"' + re.sub(rb"[^\w.,()[\] ]", lambda match: b"\\%03o" % match[0][0], text.encode()).decode() + '"'


def _array(kind: str, name: str, rows: Iterable[str]) -> str:
    """The last row is padding, since C has no empty arrays."""
    return f"static const {kind} {name}[] = {{\n" + "".join(f"  {row},\n" for row in rows) + "  {0}};\n"


def _variables(interface: Interface) -> list[str]:
    """A `fmu_variable` for each scalar."""
    scalars = [(e, i, name) for e in interface.entries.values() for i, name in enumerate(entry_names(e))]
    rows, run, following = [], 0, None
    for entry, index, name in reversed(scalars):
        kind, place = (float, int, bool).index(entry.like.dtype), entry.place + index
        run = 0 if kind else 1 + run * (following == (entry.area, place + 1))
        following = entry.area, place
        size = 1 if index else entry.like.size
        rows.append(f"{{FMU_{entry.area.name}, {kind}, {place}, {size}, {run}, {_string(name)}}}")
    return rows[::-1]


def _tables(interface: Interface, model: str) -> tuple[str, str]:
    """The C of `fmu_generated`, and the token that tells it from any other."""
    entries = interface.entries.values()
    variables = _variables(interface)
    starts = {
        area: [(e, s) for e in entries if e.area == area and e.start is not None for s in e.start] for area in Area
    }
    parameters = [
        f"{{{', '.join(map(literal, (start, *limits(entry))))}, {entry.variability == 'tunable':d}}}"
        for entry, start in starts[Area.PARAMETER]
    ]
    events = [text for part, each in interface.group.ranges for text in (each.kind, native.describe(part, each))]
    arrays = [
        _array("fmu_variable", "variables", variables),
        _array("fmu_parameter", "parameters", parameters),
        _array("fmu_binding", "bindings", (f"{{{a}, {b}}}" for a, b in interface.bindings)),
        _array("double", "constants", map(literal, interface.constants)),
        _array("double", "input_starts", (literal(start) for _, start in starts[Area.INPUT])),
        _array("int", "feeds", map(str, interface.feeds())),
        _array("char *const", "events", map(_string, events)),
    ]
    numbers = [
        INTEGRATORS.index(interface.system.settings.integrator),
        *(len(variables), len(parameters), len(interface.bindings), len(starts[Area.INPUT])),
        interface.tables.size if interface.tables.size > 1 else 0,
    ]
    digest = hashlib.sha256(repr((model, arrays, numbers)).encode() + interface.tables.tobytes()).digest()
    token = f"{{{uuid.UUID(bytes=digest[:16])}}}"
    names = "variables, parameters, bindings, constants, input_starts, feeds, events"
    members = f'"{token}", {", ".join(map(str, numbers))}, {names}'
    return "\n".join(['#include "core.h"\n', *arrays, f"const fmu_tables fmu_generated = {{{members}}};\n"]), token


def _prefixes(files: Mapping[str, str], identifier: str, version: int) -> str:
    """A header that puts the model identifier before every global name, so that FMUs link side by side."""
    text = "".join(files.values())
    names = set(re.findall(r"\b(?:cosim|fmu)_\w+", text)) - set(re.findall(r"#define (\w+)", text))
    lines = [
        f"/* Every global name starts with the model identifier. Define {NO_PREFIX} for a shared library. */",
        f"#if !defined FMI{version}_FUNCTION_PREFIX && !defined {NO_PREFIX}",
        f"#define FMI{version}_FUNCTION_PREFIX {identifier}_",
        "#endif",
        *(f"#define {name} {identifier}_{name}" for name in sorted(names)),
    ]
    return "\n".join(lines) + "\n"


def sources(interface: Interface, identifier: str, version: int) -> tuple[dict[str, str], str]:
    """The files of the FMU's `sources` folder, and its token."""
    files = {
        path.name: path.read_text(encoding="utf-8")
        for path in [*sorted(toolchain.RUNTIME.glob("*.[ch]")), *sorted(C_FOLDER.glob("*.[ch]"))]
    }
    unwanted = [name for name, text in files.items() if name.startswith(("master", "batch")) or '"master.h"' in text]
    for name in [*unwanted, f"fmi{5 - version}.c"]:
        del files[name]
    files["model.c"] = native.source(interface.group, derivatives=True)
    if interface.system.settings.integrator != "rosenbrock":
        # Then derivatives are seldom asked for, and optimizing them would take a third of the export's time.
        files["model.c"] = "#define TANGENT COLD\n" + files["model.c"]
    files["tables.c"], token = _tables(interface, files["model.c"])
    # Users' names, which stand in strings of tables.c, are none of the code's.
    files[PREFIX_FILE] = _prefixes({**files, "tables.c": ""}, identifier, version)
    return {name: OPENING * name.endswith(".c") + text for name, text in files.items()}, token


def _avx2_path(model: str) -> str:
    """The source of the model once more, with nothing in use but its rates and its outputs."""
    pointers = "cosim_function *const fmu_avx2_rates = rates, *const fmu_avx2_outputs = outputs;"
    return f"#define COSIM_API static\n{model.removeprefix(OPENING)}{pointers}\n"


def library(files: Mapping[str, str], name: str) -> bytes:
    """The library for a platform. Each file is compiled on its own, so the cache serves all but `tables.c`."""
    spec = importlib.util.find_spec("fmpy")
    assert spec and spec.origin
    target = ("-target", PLATFORMS[name], "-fno-slp-vectorize", "-fPIC", "-w")
    is_x86 = name.startswith("x86_64-")
    flags = (*target, *["-DFMU_HAS_AVX2_PATH"] * is_x86, "-I", str(Path(spec.origin).parent / "c-code"))
    # A library shows nothing but the FMI functions, and those have no prefix there.
    headers = {key: text for key, text in files.items() if key.endswith(".h")} | {PREFIX_FILE: ""}

    def build(key: str, text: str, more: Sequence[str], extension: str) -> str:
        needed = {**headers, key: text}
        return str(toolchain.build(repr(needed), lambda: needed, (*flags, *more), extension))

    with _announced_once(name):
        objects = [build(key, files[key], ["-c"], ".o") for key in files if key.endswith(".c") and key != "tables.c"]
        if is_x86:
            objects.append(build("avx2.c", _avx2_path(files["model.c"]), ["-c", *AVX2], ".o"))
        return Path(build("tables.c", files["tables.c"], objects, suffix(name))).read_bytes()


@contextmanager
def _announced_once(platform: str) -> Iterator[None]:
    """The compiler would announce each file."""
    note = " (the first time takes a minute or more)" * platform.endswith("windows")
    messages = [f"Compiling for {platform}{note}..."]

    def first_only(record: logging.LogRecord) -> bool:
        record.msg, record.args = messages.pop() if messages else "", ()
        return bool(record.msg)

    toolchain.log.addFilter(first_only)
    try:
        yield
    finally:
        toolchain.log.removeFilter(first_only)
