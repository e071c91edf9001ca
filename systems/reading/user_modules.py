"""A user's module beside a system file. It runs again once it, or a helper module beside it, has been edited."""

from __future__ import annotations

import importlib
import importlib.util
import itertools
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType

# Each module that has run, with the text that it had then, by its file.
_modules: dict[Path, tuple[ModuleType, bytes]] = {}
# The modules that they imported from their own folders: by folder, then by name.
_helpers: dict[Path, dict[str, tuple[Path, bytes | None]]] = {}
_numbers = itertools.count(1)
OURS = ("cosim", "components", "fmus", "systems")  # They lie beside a module in a checkout.


def module_in(file: Path) -> tuple[ModuleType, list[Path]]:
    """The module as its files are now, and the files of the helpers beside it."""
    folder, source = file.parent, file.read_bytes()
    if any(_read(helper) != text for helper, text in _helpers.get(folder, {}).values()):
        _forget(folder)
    if file not in _modules or _modules[file][1] != source:
        _modules[file] = _execute(file, source), source
    return _modules[file][0], [helper for helper, _ in _helpers[folder].values()]


def _read(file: Path) -> bytes | None:
    with suppress(OSError):
        return file.read_bytes()
    return None


def _forget(folder: Path) -> None:
    """Let all the modules of a folder run again, since they may hold what they took from each other."""
    for name, (helper, _) in _helpers.pop(folder).items():
        if _file_of(name) == helper:
            del sys.modules[name]
    for file in [file for file in _modules if file.parent == folder]:
        del _modules[file]


def _file_of(name: str) -> Path | None:
    file = getattr(sys.modules.get(name), "__file__", None)
    return Path(file) if isinstance(file, str) else None


def _lies_in(folder: Path, name: str) -> bool:
    """Whether a name is that of a module or a package in a folder."""
    top = name.partition(".")[0]
    return (folder / f"{top}.py").is_file() or (folder / top).is_dir()


def _execute(file: Path, source: bytes) -> ModuleType:
    folder, name = file.parent, f"_cosim_user_{next(_numbers)}"
    # A helper of another folder must not stand in for one of the same name here.
    for other, helpers in list(_helpers.items()):
        if other != folder and any(_lies_in(folder, helper) for helper in helpers):
            _forget(other)
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    known, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    # Bytecode is taken for current if the source has its size and its second, so it can hide a quick edit.
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = wrote_bytecode
        _note_helpers(folder, sys.modules.keys() - known)
    return module


def _note_helpers(folder: Path, names: set[str]) -> None:
    helpers = _helpers.setdefault(folder, {})
    for name in names:
        top, file = name.partition(".")[0], _file_of(name)
        is_beside = file and (file == folder / f"{top}.py" or file.is_relative_to(folder / top))
        if file and is_beside and top not in OURS:
            helpers[name] = file, _read(file)
