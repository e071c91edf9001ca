"""An FMU's binary, unpacked and loaded for one instance."""

from __future__ import annotations

import _ctypes
import ctypes
import shutil
import sys
from pathlib import Path, PurePosixPath
from typing import Any

from cosim.errors import InputError
from fmus.importer import bundled, sources
from fmus.importer.description import Description
from fmus.platforms import binary_folders, built_for, suffix, this_platform

# Functions go by their names in FMI 2. These have another in FMI 3.
RENAMED = {
    "GetFMUstate": "GetFMUState",
    "SetFMUstate": "SetFMUState",
    "FreeFMUstate": "FreeFMUState",
    "NewDiscreteStates": "UpdateDiscreteStates",
    "GetDerivatives": "GetContinuousStateDerivatives",
    "GetReal": "GetFloat64",
}


def find_binary(description: Description, identifier: str) -> str:
    """The library's path in the archive. Some exporters name it after the archive, not the model identifier."""
    names, platform = description.archive.names, this_platform()
    folders = binary_folders(platform, description.version)
    foreign = {}
    for folder in folders:
        libraries = {
            p.stem: str(p) for p in map(PurePosixPath, names) if (str(p.parent), p.suffix) == (folder, suffix(platform))
        }
        for stem in (identifier, Path(description.label).stem, *(libraries if len(libraries) == 1 else ())):
            if stem in libraries:
                if (actual := built_for(description.archive.read(libraries[stem]))) in (platform, None):
                    return libraries[stem]
                foreign[folder.partition("/")[2]] = actual
    held = {name.split("/")[1] for name in names if name.startswith("binaries/") and name.count("/") > 1}
    present = sorted({foreign.get(folder) or folder for folder in held})
    raise InputError(
        f"{description.label} has no binary for this platform ({folders[0]}/{identifier}{suffix(platform)}). "
        + (f"It has binaries for: {', '.join(present)}." if present else "It has no binaries at all.")
    )


def _identifier(description: Description, interface: str) -> str:
    return description.interfaces[interface].get("modelIdentifier", "")


def built_binary(description: Description, interface: str) -> Path | None:
    """The library that is compiled from an FMU's sources, unless the FMU has a binary for this platform."""
    try:
        find_binary(description, _identifier(description, interface))
    except InputError:
        if (build := sources.plan(description, interface)) is None:
            raise
    else:
        return None
    return sources.compiled(description, build)


def _unpack(description: Description, interface: str, folder: Path) -> Path:
    """Unpack an FMU, and return its binary."""
    built = built_binary(description, interface)
    description.archive.extract(folder, without=("sources/", "documentation/"))
    if built is None:
        return folder / find_binary(description, _identifier(description, interface))
    binaries = folder / binary_folders(this_platform(), description.version)[0]
    binaries.mkdir(parents=True, exist_ok=True)
    return Path(shutil.copy(built, binaries))


class Library:
    """Each instance loads a copy of its own, so that FMUs with global variables stay apart."""

    def __init__(self, description: Description, interface: str, folder: Path) -> None:
        identifier = _identifier(description, interface)
        self._label, self._version = description.label, description.version
        try:
            self._loaded = bundled.load(_unpack(description, interface, folder), folder)
        except OSError as error:
            reason = str(error).replace(f"{folder}/", "")
            raise InputError(f"{self._label}: its binary cannot be loaded: {reason}.") from None
        self._library = self._loaded[-1]
        self._prefix = f"{identifier}_fmi" if self._version == 1 else f"fmi{self._version}"
        # Sources put the model's identifier before each function.
        if hasattr(self._library, f"{identifier}_{self._prefix}FreeInstance"):
            self._prefix = f"{identifier}_{self._prefix}"

    def symbol(self, name: str) -> str:
        """The full name of a function."""
        return self._prefix + (RENAMED.get(name, name) if self._version == 3 else name)

    def optional(self, name: str, result: Any = ctypes.c_int) -> Any:
        """The function, or None."""
        function = getattr(self._library, self.symbol(name), None)
        if function is not None:
            function.restype = result
        return function

    def required(self, name: str, result: Any = ctypes.c_int) -> Any:
        if (function := self.optional(name, result)) is None:
            raise InputError(f"{self._label}: its binary lacks the function {self.symbol(name)}.")
        return function

    def unload(self) -> None:
        for library in reversed(self._loaded):
            handle = library._handle  # noqa: SLF001 - ctypes documents it, and has no other way to unload.
            getattr(_ctypes, "FreeLibrary" if sys.platform == "win32" else "dlclose")(handle)
