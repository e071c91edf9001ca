"""FMUs that bring libraries beside their binary, and those that bring only sources."""

import math
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from cosim import InputError, System
from cosim.compiler import toolchain
from fmus import Fmu
from fmus.archive import element
from systems import load
from systems.exporting import export

SPECIMEN, STRICT = (
    Path(__file__).with_name(f"{name}.c").read_text(encoding="utf-8") for name in ("specimen", "strict")
)
needs_gcc = pytest.mark.skipif(not shutil.which("gcc") or sys.platform != "linux", reason="needs gcc on Linux")


def with_libraries(folder, stride, search_path, has_soname):
    """An edit of the specimen. Its count of steps is then kept by libmodel.so, and grows by the stride in libz.so.1."""
    folder.mkdir()
    (folder / "z.c").write_text(f"double stride(void) {{ return {stride}; }}")
    (folder / "model.c").write_text("double stride(void), sum; double count(void) { return sum += stride(); }")
    (folder / "main.c").write_text("double count(void);\n" + SPECIMEN.replace("all_steps++", "all_steps = count()"))
    paths = [f"-Wl,-rpath,{search_path}"] if search_path else []
    for name, arguments in (
        ("libz.so.1", ["z.c"]),
        ("libmodel.so", ["model.c", "-l:libz.so.1"]),
        ("main", ["main.c", "-lmodel"]),
    ):
        soname = [f"-Wl,-soname,{name}"] if has_soname else []
        command = ["gcc", "-w", "-shared", "-fPIC", "-o", name, *arguments, "-L.", "-lm", *soname, *paths]
        subprocess.run(command, cwd=folder, check=True)

    def edit(files, library):
        files[library] = (folder / "main").read_bytes()
        files |= {str(Path(library).with_name(n)): (folder / n).read_bytes() for n in ("libmodel.so", "libz.so.1")}

    return edit


@needs_gcc
@pytest.mark.parametrize(
    ("search_path", "has_soname"), [("$ORIGIN", True), ("$ORIGIN", False), (".", False), ("", True)]
)
def test_each_instance_has_its_own_copy_of_the_libraries_that_it_brings(specimen, tmp_path, search_path, has_soname):
    one, other = (
        Fmu(specimen(2, name, edit=with_libraries(tmp_path / name, stride, search_path, has_soname)))
        for name, stride in (("one", 1), ("other", 100))
    )
    folder = Path.cwd()
    result = System().add("a", one).add("b", one).add("c", other).simulate(stop=1, step=0.1)
    assert [result[f"{name}.all_steps"][-1] for name in "abc"] == [10, 10, 1000]
    assert Path.cwd() == folder


def sources(**texts):
    """An edit that puts these files in the place of the binary. `__` in a name is a slash, and `_` a dot."""

    def edit(files, library):
        del files[library]
        files |= {f"sources/{n.replace('__', '/').replace('_', '.')}": text.encode() for n, text in texts.items()}

    return edit


def listing(*names):
    def change(root):
        files = element(root.find("CoSimulation"), "SourceFiles")
        for name in names:
            element(files, "File", name=name)

    return change


def lag_after_a_second(path, **values):
    return load(path, {"u": 1, **values}).simulate(stop=1, step=0.5)["y"][-1]


@pytest.mark.parametrize("change", [listing("all.c"), None], ids=["listed", "found"])
def test_sources_with_a_function_prefix_are_compiled_once(strict, scratch, monkeypatch, change):
    prefixed = STRICT.replace("fmi2", "strict_fmi2")
    main = '#include "fmi2TypesPlatform.h"\n#include "version.h"\n#include "model/strict.c"'
    path = strict(
        2, change=change, edit=sources(all_c=main, model__strict_c=prefixed, deep__version_h="#define VERSION 2")
    )
    assert lag_after_a_second(path) == pytest.approx(1 - math.exp(-1))
    monkeypatch.setattr(toolchain, "_compile", None)
    assert lag_after_a_second(path, gain=2, isolate=True) == pytest.approx(2 - 2 * math.exp(-1))
    assert not list(scratch.iterdir())


def test_a_build_description_gives_files_folders_and_definitions(strict):
    description = """<fmiBuildDescription fmiVersion="3.0">
        <BuildConfiguration modelIdentifier="strict" platform="sparc-solaris"><SourceFileSet>
        <SourceFile name="bad.c"/></SourceFileSet></BuildConfiguration>
        <BuildConfiguration modelIdentifier="strict"><SourceFileSet compilerOptions="/O2 -fplugin=absent">
        <SourceFile name="a b.c"/><IncludeDirectory name="deep"/><PreprocessorDefinition name="VERSION" value="3"/>
        <PreprocessorDefinition name="NAME" value='"inner.h"'/><PreprocessorDefinition name="free" optional="true"/>
        </SourceFileSet></BuildConfiguration></fmiBuildDescription>"""
    files = {"buildDescription_xml": description, "a b_c": "#include NAME", "deep__inner_h": STRICT, "bad_c": "#error"}
    assert lag_after_a_second(strict(3, edit=sources(**files))) == pytest.approx(1 - math.exp(-1))


@pytest.mark.parametrize("version", [2, 3])
def test_our_own_sources_run_too(lag, tmp_path, version):
    whole = export(lag(), tmp_path / "whole.fmu", fmi=version)
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(tmp_path / "bare.fmu", "w") as new:
        for name in old.namelist():
            if not name.startswith("binaries/"):
                new.writestr(name, old.read(name))
    assert load(tmp_path / "bare.fmu").simulate(stop=1)["x"][-1] == pytest.approx(2 - 2 * math.exp(-2))


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["bad.c"], r"do not compile:\n.*sources/bad\.c:1:.*no such part"),
        (["needy.c"], r"do not compile:\n.*undefined symbol: absent"),
        (["bad.c", "../../etc/passwd.c"], r"its sources lack \.\./etc/passwd\.c"),
        (["bad.c", "more.cpp"], r"more\.cpp is not C"),
    ],
)
def test_show_and_check_compile_nothing_and_a_run_says_what_is_wrong(strict, cosim_cli, monkeypatch, names, message):
    files = {"bad_c": "#error no such part", "needy_c": "int absent(void); int f(void) { return absent(); }"}
    path = strict(2, change=listing(*names), edit=sources(**files, more_cpp=""))
    with monkeypatch.context() as patch:
        patch.setattr(toolchain, "build", None)
        assert cosim_cli("check", path).status == cosim_cli("show", path).status == 0
    with pytest.raises(InputError, match=message):
        load(path).simulate()
