"""Compile C with the ziglang wheel, and keep the libraries in a per-user cache."""

from __future__ import annotations

import ctypes
import functools
import hashlib
import importlib.util
import logging
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import platformdirs
from numpy._core._multiarray_umath import __cpu_features__  # type: ignore[import-not-found]

from cosim.compiler import pruning
from cosim.errors import SimulationError

RUNTIME = Path(__file__).parent.parent / "runtime" / "c"
FLAGS = (
    "-std=c11",
    "-O2",
    "-g0",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fvisibility=hidden",
    "-shared",
    "-s",
)
HOST = ("-mcpu=native", "-ffp-contract=fast", "-fno-slp-vectorize")
WIDE = (*HOST, "-mprefer-vector-width=512")
FEATURES: dict[str, bool] = __cpu_features__
SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")

log = logging.getLogger("cosim")
_loaded: dict[Path, ctypes.CDLL] = {}


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="cosim-", ignore_cleanup_errors=True)


def cache_folder() -> Path:
    """`COSIM_CACHE`, or the user's cache folder."""
    return Path(os.environ.get("COSIM_CACHE") or platformdirs.user_cache_path("vehicle-cosim")).absolute()


def _work_folder() -> Path:
    """The cache, or a folder that lasts as long as this process if the cache cannot be written."""
    return cache_folder() if _writable(cache_folder()) else Path(_scratch().name)


@functools.cache
def _zig() -> Path:
    spec = importlib.util.find_spec("ziglang")
    if spec is None or spec.origin is None:
        raise SimulationError("the C compiler is missing. Install it with: pip install ziglang")
    return Path(spec.origin).with_name("zig.exe" if sys.platform == "win32" else "zig")


@functools.cache
def _toolchain() -> bytes:
    """What a library depends on besides its source: the compiler, the emitter, the headers and the processor."""
    machine = (sys.platform, platform.machine(), _zig().stat().st_size, FEATURES)
    files = sorted([*RUNTIME.glob("*.h"), *Path(__file__).with_name("emit").glob("*.py")])
    return repr(machine).encode() + b"".join(path.read_bytes() for path in files)


def _compile(sources: Mapping[str, str], flags: Sequence[str], suffix: str, work: Path) -> bytes:
    with tempfile.TemporaryDirectory(prefix="build-", dir=work) as folder:
        for name, text in sources.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        files = [name for name in sources if name.endswith(".c")]
        done = subprocess.run(
            [str(_zig()), "cc", *FLAGS, *flags, "-I", str(RUNTIME), *files, "-o", "model" + suffix],
            cwd=folder,
            env={**os.environ, "ZIG_GLOBAL_CACHE_DIR": str(work / "zig"), "ZIG_LOCAL_CACHE_DIR": folder},
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if "NoSpaceLeft" in done.stderr or "No space left" in done.stderr:
            raise OSError(28, "No space left on device")
        if done.returncode:
            raise SimulationError(f"the C compiler failed:\n{done.stderr[-2000:]}")
        return Path(folder, "model" + suffix).read_bytes()


def _intact(library: Path) -> bool:
    pruning.mark_used(library)
    try:
        return hashlib.sha256(library.read_bytes()).digest() == library.with_suffix(".sha256").read_bytes()
    except OSError:
        return False


def build(
    key: str, sources: Callable[[], Mapping[str, str]], flags: Sequence[str] = HOST, suffix: str = SUFFIX
) -> Path:
    """The shared library for `sources`, by file name. They are asked for only if `key` is not in the cache."""
    digest = hashlib.sha256(_toolchain() + repr((FLAGS, tuple(flags), key)).encode()).hexdigest()[:32]
    library = cache_folder() / (digest + suffix)
    if library in _loaded or _intact(library):
        return library
    from filelock import FileLock  # It loads asyncio, which a run from the cache can do without.

    work = _work_folder()
    library = work / library.name
    try:
        with FileLock(library.with_suffix(".lock")):
            if not _intact(library):
                first = "" if (work / "zig").exists() else " (the first time takes longer)"
                log.info("Compiling%s...", first)
                binary = _compile(sources(), flags, suffix, work)
                part = library.with_suffix(f".{os.getpid()}.part")
                part.write_bytes(binary)
                part.replace(library)
                library.with_suffix(".sha256").write_bytes(hashlib.sha256(binary).digest())
    except OSError as error:
        raise SimulationError(
            f"cannot compile in {work}: {error.strerror or error}. Free some space, or set COSIM_CACHE."
        ) from error
    pruning.prune(work)
    return library


def load(library: Path) -> ctypes.CDLL:
    """The library, loaded once for each process."""
    if library not in _loaded:
        _loaded[library] = ctypes.CDLL(str(library))
    return _loaded[library]


@functools.cache
def runtime() -> ctypes.CDLL:
    """The hand-written C: integrators, trim and the schedule loop."""
    sources = {path.name: path.read_text(encoding="utf-8") for path in sorted(RUNTIME.glob("*.c"))}
    return load(build(repr(sources), lambda: sources))


def typed_runtime(prefix: str, *signatures: tuple[str, Any, Sequence[Any]]) -> ctypes.CDLL:
    """The runtime, with the result and the arguments of the functions `cosim_<prefix>_<name>` declared."""
    for name, result, arguments in signatures:
        function = getattr(runtime(), f"cosim_{prefix}_{name}")
        function.restype, function.argtypes = result, arguments
    return runtime()
