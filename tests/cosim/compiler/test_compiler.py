import ctypes
import errno
import subprocess
import sys
from pathlib import Path

import pytest

from cosim import SimulationError
from cosim.compiler import toolchain

ROOT = Path(__file__).parents[3]
SOURCE = '#include "unit.h"\nCOSIM_API int answer(void) { return 6 * 7; }\n'


def build():
    return toolchain.build(SOURCE, lambda: {"answer.c": SOURCE})


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache. It shares the compiler's own C library with the usual one, which is slow to build."""
    toolchain.runtime()
    folder = tmp_path / "a cache with spaces, % and é"
    folder.mkdir()
    (folder / "zig").symlink_to(toolchain.cache_folder() / "zig")
    monkeypatch.setenv("COSIM_CACHE", str(folder))
    return folder


def test_two_processes_that_compile_at_once_both_succeed(cache):
    script = (
        "from cosim.compiler import toolchain as c\n"
        f"print(c.load(c.build({SOURCE!r}, lambda: {{'a.c': {SOURCE!r}}})).answer())"
    )
    children = [subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, cwd=ROOT) for _ in range(2)]
    assert [child.communicate()[0].strip() for child in children] == [b"42", b"42"]
    assert len(list(cache.glob("*" + toolchain.SUFFIX))) == 1


@pytest.mark.parametrize("damage", [lambda data: data[:100], lambda data: data[:-9] + b"different"])
def test_a_damaged_entry_is_rebuilt(cache, damage):
    library = build()
    whole = library.read_bytes()
    library.write_bytes(damage(whole))
    assert build().read_bytes() != damage(whole)
    assert ctypes.CDLL(str(library)).answer() == 42


def test_a_cache_that_cannot_be_written_is_worked_around(cache, monkeypatch):
    # Nobody, not even root, can make a folder inside a file.
    (cache / "file").touch()
    monkeypatch.setenv("COSIM_CACHE", str(cache / "file" / "cache"))
    scratch = Path(toolchain._scratch().name)
    if not (scratch / "zig").exists():
        (scratch / "zig").symlink_to(cache / "zig")
    assert ctypes.CDLL(str(build())).answer() == 42


def test_a_full_disk_gives_a_clear_error_and_leaves_no_bad_entry(cache, monkeypatch):
    def full(self, data):
        self.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        with pytest.raises(SimulationError, match=r"No space left on device.*COSIM_CACHE"):
            build()
    assert ctypes.CDLL(str(build())).answer() == 42
