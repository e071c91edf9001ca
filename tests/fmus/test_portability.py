"""Exported FMUs on other platforms, and their sources in other people's builds."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path, PureWindowsPath

import fmpy
import numpy as np
import pytest
from fmpy.build import build_platform_binary

from cosim import InputError
from cosim.compiler import toolchain
from fmus.archive import Archive, pack
from fmus.exporter.binaries import PLATFORMS
from fmus.importer import library
from fmus.importer.description import Description
from fmus.platforms import binary_folder, built_for, this_platform
from systems import load
from systems.exporting import export

HEADERS = Path(fmpy.__file__).parent / "c-code"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs the tools of Linux")


def needs(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {missing}")


def libraries(path):
    with zipfile.ZipFile(path) as archive:
        return {name.split("/")[1]: archive.read(name) for name in archive.namelist() if name.startswith("binaries/")}


@pytest.mark.parametrize(
    ("platforms", "expected"),
    [
        ("aarch64-linux", {"aarch64-linux": "aarch64-linux", "linux64": "aarch64-linux"}),
        ("aarch64-linux,linux", {"aarch64-linux": "aarch64-linux", "linux64": "x86_64-linux"}),
        ("macos", {"aarch64-darwin": "aarch64-darwin", "darwin64": "aarch64-darwin"}),
        ("x86_64-darwin,macos", {"aarch64-darwin": "aarch64-darwin", "darwin64": "x86_64-darwin"}),
    ],
)
def test_fmi_2_has_a_folder_for_arm_and_a_copy_in_that_of_x86_if_it_is_free(lag, tmp_path, platforms, expected):
    path = export(lag(), tmp_path / "lag.fmu", fmi=2, platforms=platforms)
    assert {folder: built_for(content) for folder, content in libraries(path).items()} == expected


def test_the_importer_takes_the_library_of_its_own_processor(lag, tmp_path, monkeypatch):
    path = export(lag(), tmp_path / "lag.fmu", fmi=2, platforms="linux,aarch64-linux")
    arm, x86 = (libraries(path)[folder] for folder in ("aarch64-linux", "linux64"))

    def choice(platform, folders):
        files = {f"binaries/{folder}/lag.so": content for folder, content in folders.items()}
        files["modelDescription.xml"] = Archive(path, "").read("modelDescription.xml")
        monkeypatch.setattr(library, "this_platform", lambda: platform)
        return library.find_binary(Description(Archive(pack(files), "lag.fmu")), "lag").split("/")[1]

    assert choice("aarch64-linux", {"linux64": x86, "aarch64-linux": arm}) == "aarch64-linux"
    assert choice("x86_64-linux", {"linux64": x86, "aarch64-linux": arm}) == "linux64"
    assert choice("aarch64-linux", {"linux64": arm}) == "linux64"
    with pytest.raises(InputError, match="binaries for: x86_64-linux"):
        choice("aarch64-linux", {"linux64": x86})
    with pytest.raises(InputError, match="binaries for: aarch64-linux"):
        choice("x86_64-linux", {"linux64": arm})


ARM_LIBRARIES = "/usr/aarch64-linux-gnu"


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    """The command, with a Windows folder of its own."""
    needs("wine", "wineserver")
    command = [
        "env",
        f"WINEPREFIX={tmp_path_factory.mktemp('wine')}",
        "WINEDEBUG=-all",
        "WINEDLLOVERRIDES=mscoree,mshtml=",
    ]
    yield [*command, "wine"]
    subprocess.run([*command, "wineserver", "--wait"], check=True)


@pytest.fixture
def qemu():
    needs("qemu-aarch64", f"{ARM_LIBRARIES}/lib/ld-linux-aarch64.so.1")
    return ["qemu-aarch64", "-L", ARM_LIBRARIES]


def yaw_rates(folder, version, platform, emulator=()):
    """What host.c prints when it is built for the platform and drives the FMU's library for it."""
    description, on_windows = fmpy.read_model_description(folder), platform.endswith("windows")
    references = {variable.name: str(variable.valueReference) for variable in description.modelVariables}
    host = folder / f"host-{platform}.exe"
    compiler = [sys.executable, "-m", "ziglang", "cc", "-target", PLATFORMS[platform], "-O2", "-s", "-w", "-I", HEADERS]
    caches = {"ZIG_GLOBAL_CACHE_DIR": str(toolchain.cache_folder() / "zig"), "ZIG_LOCAL_CACHE_DIR": str(folder)}
    source = Path(__file__).with_name("host.c")
    subprocess.run([*compiler, f"-DVERSION={version}", source, "-o", host], env=os.environ | caches, check=True)
    binary, resources = next((folder / binary_folder(platform, version)).iterdir()), folder / "resources"
    if on_windows:
        binary, resources = (PureWindowsPath(f"Z:{path}") for path in (binary, resources))
    location = resources.as_uri() if version == 2 else str(resources / "_")[:-1]
    words = [binary, description.instantiationToken, location, references["steer"], references["yaw_rate"]]
    return list(map(float, subprocess.check_output([*emulator, host, *words], text=True, timeout=600).split()))


@pytest.mark.slow
@pytest.mark.skipif(this_platform() != "x86_64-linux", reason="the emulators are those of x86")
@pytest.mark.parametrize(("platform", "emulator"), [("x86_64-windows", "wine"), ("aarch64-linux", "qemu")])
def test_the_saloon_for_another_platform_matches_the_native_one(platform, emulator, tmp_path, request):
    emulator, car = request.getfixturevalue(emulator), load("saloon", {"start.speed": 20})
    ours = car.simulate(inputs={"time": [0, 0.2], "steer": [0.5, 0.5]})["yaw_rate"][-1]
    for version in (2, 3):
        path = export(car, tmp_path / "saloon.fmu", fmi=version, platforms=["linux", platform])
        folder = Path(fmpy.extract(path, tmp_path / f"FMI {version}"))
        assert (folder / "resources/tables.bin").exists()
        native = yaw_rates(folder, version, "x86_64-linux")
        assert native == pytest.approx([ours] * 8, rel=1e-8)
        assert yaw_rates(folder, version, platform, emulator) == pytest.approx(native, rel=1e-9)


@pytest.mark.slow
@pytest.mark.skipif(this_platform() != "x86_64-linux", reason="the emulator takes this machine's libraries")
def test_the_saloon_runs_on_the_oldest_x86_64_as_it_does_here(tmp_path):
    needs("qemu-x86_64")
    folder = Path(fmpy.extract(export(load("saloon", {"start.speed": 20}), tmp_path / "saloon.fmu"), tmp_path / "fmu"))
    native = yaw_rates(folder, 3, "x86_64-linux")
    # The second has AVX, but neither AVX2 nor FMA.
    for processor in ("Opteron_G1", "SandyBridge"):
        emulated = yaw_rates(folder, 3, "x86_64-linux", ["qemu-x86_64", "-cpu", processor])
        assert emulated == pytest.approx(native, rel=1e-9)


SIDE_BY_SIDE = """
#include <stdbool.h>
#include <stdio.h>
#include "fmi3FunctionTypes.h"

#define RUN(model, token, x) {                                                                          \\
  extern fmi3InstantiateCoSimulationTYPE model##_fmi3InstantiateCoSimulation;                           \\
  extern fmi3EnterInitializationModeTYPE model##_fmi3EnterInitializationMode;                           \\
  extern fmi3ExitInitializationModeTYPE model##_fmi3ExitInitializationMode;                             \\
  extern fmi3DoStepTYPE model##_fmi3DoStep;                                                             \\
  extern fmi3GetFloat64TYPE model##_fmi3GetFloat64;                                                     \\
  void *c = model##_fmi3InstantiateCoSimulation("it", token, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);             \\
  bool flag;                                                                                            \\
  double value;                                                                                         \\
  model##_fmi3EnterInitializationMode(c, 0, 0, 0, 0, 0);                                                \\
  model##_fmi3ExitInitializationMode(c);                                                                \\
  model##_fmi3DoStep(c, 0, 1, 0, &flag, &flag, &flag, &value);                                          \\
  model##_fmi3GetFloat64(c, &(unsigned){x}, 1, &value, 1);                                              \\
  printf("%.17g\\n", value);                                                                            \\
}
"""


def objects_of(path, folder):
    """The listed sources, compiled with no definitions against headers that keep the prefix, as the standard's do."""
    sources = Path(fmpy.extract(path, folder)) / "sources"
    files = fmpy.read_model_description(path).buildConfigurations[0].sourceFileSets[0].sourceFiles
    for header in HEADERS.glob("fmi[23]*.h"):
        shutil.copy(header, sources)
    # FMPy's header of FMI 2 is one for shared libraries.
    prefixing = "#define PASTE(a, b) a##b\n#define JOIN(a, b) PASTE(a, b)\n"
    prefixing += "#define fmi2FullName(name) JOIN(FMI2_FUNCTION_PREFIX, name)"
    text = (sources / "fmi2Functions.h").read_text(encoding="utf-8")
    (sources / "fmi2Functions.h").write_text(re.sub("#define fmi2FullName.*", prefixing, text), encoding="utf-8")
    subprocess.run(["gcc", "-std=c11", "-c", *files], cwd=sources, check=True)
    return sorted(sources.glob("*.o"))


@pytest.mark.parametrize("version", [2, 3])
def test_every_global_name_of_the_sources_has_the_prefix(lag_fmus, version, tmp_path):
    needs("gcc", "nm")
    listing = subprocess.check_output(
        ["nm", "-g", "--defined-only", *objects_of(lag_fmus[version], tmp_path)], text=True
    )
    names = re.findall(r"^\w+ \w (\w+)$", listing, re.MULTILINE)
    assert f"lag{version}_fmi{version}DoStep" in names
    assert [name for name in names if not name.startswith(f"lag{version}_")] == []


def test_the_sources_of_two_fmus_link_side_by_side(lag, tmp_path):
    needs("gcc")
    objects, runs = [], ""
    for name, tau in (("quick", 0.25), ("slow", 2.0)):
        path = export(lag(tau=tau), tmp_path / f"{name}.fmu")
        description = fmpy.read_model_description(path)
        x = next(v.valueReference for v in description.modelVariables if v.name == "x")
        objects += objects_of(path, tmp_path / name)
        runs += f'RUN({name}, "{description.instantiationToken}", {x})'
    (tmp_path / "main.c").write_text(f"{SIDE_BY_SIDE}int main(void) {{ {runs} }}", encoding="utf-8")
    subprocess.run(["gcc", "-I", HEADERS, "main.c", *objects, "-lm", "-o", "both"], cwd=tmp_path, check=True)
    printed = subprocess.check_output([tmp_path / "both"], text=True)
    assert list(map(float, printed.split())) == pytest.approx(2 * (1 - np.exp([-4, -0.5])))


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
def test_fmpy_builds_a_library_from_the_sources(lag_fmus, version, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    needs("gcc", "make", "cmake")
    folder = Path(fmpy.extract(lag_fmus[version], tmp_path))
    shutil.rmtree(folder / "binaries")
    build_platform_binary(folder)
    assert fmpy.simulate_fmu(folder, stop_time=1)["x"][-1] == pytest.approx(2 * (1 - np.exp(-2)))
