"""An FMU's binary, unpacked and loaded for one instance."""

from __future__ import annotations

import _ctypes
import ctypes
import sys
from pathlib import Path, PurePosixPath
from typing import Any

from cosim.errors import InputError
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


class Library:
    """Each instance loads a copy of its own, so that FMUs with global variables stay apart."""

    def __init__(self, description: Description, identifier: str, folder: Path) -> None:
        binary = find_binary(description, identifier)
        description.archive.extract(folder, without=("sources/", "documentation/"))
        self._label = description.label
        self._prefix = f"{identifier}_fmi" if description.version == 1 else f"fmi{description.version}"
        try:
            self._library = ctypes.CDLL(str(folder / binary))
        except OSError as error:
            reason = str(error).replace(f"{folder}/", "")
            raise InputError(f"{self._label}: its binary cannot be loaded: {reason}.") from None

    def symbol(self, name: str) -> str:
        """The full name of a function."""
        return self._prefix + (RENAMED.get(name, name) if self._prefix == "fmi3" else name)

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
        handle = self._library._handle  # noqa: SLF001 - ctypes documents it, and has no other way to unload.
        getattr(_ctypes, "FreeLibrary" if sys.platform == "win32" else "dlclose")(handle)
