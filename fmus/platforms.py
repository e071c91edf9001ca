"""Platforms, by their names in FMI 3."""

from __future__ import annotations

import platform
import sys

_SUFFIXES = {"linux": ".so", "windows": ".dll", "darwin": ".dylib"}
# How ELF, Mach-O and PE files name a processor.
_PROCESSORS = {
    "linux": {0x03: "x86", 0x28: "aarch32", 0x3E: "x86_64", 0xB7: "aarch64"},
    "darwin": {0x01000007: "x86_64", 0x0100000C: "aarch64"},
    "windows": {0x014C: "x86", 0x8664: "x86_64", 0xAA64: "aarch64"},
}


def this_platform() -> str:
    """Such as `x86_64-linux`."""
    machine = platform.machine().lower()
    machine = {"amd64": "x86_64", "arm64": "aarch64"}.get(machine, machine)
    return f"{machine}-{'windows' if sys.platform == 'win32' else sys.platform}"


def suffix(name: str) -> str:
    """The extension of a shared library."""
    return _SUFFIXES.get(name.partition("-")[2], ".so")


def binary_folder(name: str, version: int) -> str:
    """Where the standard puts an FMU's library. Before FMI 3, x86 has names of its own, such as `linux64`."""
    return _system_folder(name) if version < 3 and name.startswith("x86_64-") else f"binaries/{name}"


def binary_folders(name: str, version: int) -> list[str]:
    """Where a library may be, the standard's folder first. Many tools take `linux64` for any processor's."""
    others = [_system_folder(name)] if version < 3 else []
    return list(dict.fromkeys([binary_folder(name, version), f"binaries/{name}", *others]))


def _system_folder(name: str) -> str:
    return f"binaries/{name.partition('-')[2].replace('windows', 'win')}64"


def built_for(library: bytes) -> str | None:
    """The platform that a library's header names. It is None for a universal library, and for an unknown one."""

    def word(start: int, size: int) -> int:
        return int.from_bytes(library[start : start + size], "little")

    if library.startswith(b"\x7fELF"):
        system, code = "linux", word(18, 2)
    elif library.startswith(b"\xcf\xfa\xed\xfe"):
        system, code = "darwin", word(4, 4)
    elif library.startswith(b"MZ"):
        system, code = "windows", word(word(60, 4) + 4, 2)
    else:
        return None
    processor = _PROCESSORS[system].get(code)
    return processor and f"{processor}-{system}"
