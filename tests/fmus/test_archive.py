import io
import struct
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim import InputError
from fmus import Fmu
from fmus.archive import MAX_UNPACKED, Archive, pack
from fmus.importer.description import Description
from systems import load

BOMB = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))


@pytest.mark.parametrize("suffix", [".fmu", ".ssp"])
@pytest.mark.parametrize("name", ["../out", "resources/../../out", "/out", "..\\out", "C:/out", "a/.. /out"])
def test_a_path_that_leaves_the_folder_is_refused(tmp_path, suffix, name):
    (path := tmp_path / f"bad{suffix}").write_bytes(pack({name: b""}))
    with pytest.raises(InputError, match="leads out of"):
        load(path)


def test_a_source_cannot_leave_its_package(specimen, tmp_path):
    specimen()
    text = '<SystemStructureDescription version="2.0"><System><Elements><Component name="a" source="../specimen.fmu"/>'
    (tmp_path / "a.ssp").write_bytes(
        pack({"SystemStructure.ssd": f"{text}</Elements></System></SystemStructureDescription>".encode()})
    )
    with pytest.raises(InputError, match=r"there is no \.\./specimen\.fmu in it"):
        load(tmp_path / "a.ssp")


def claiming(size):
    """An archive of a megabyte of zeros whose directory gives another size."""
    content = bytearray(pack({"modelDescription.xml": bytes(1 << 20)}))
    struct.pack_into("<I", content, content.index(b"PK\1\2") + 24, size)
    return bytes(content)


def test_size_is_limited_before_anything_is_unpacked_and_cannot_be_understated(tmp_path):
    with pytest.raises(InputError, match="limit of 2 GiB"):
        Archive(claiming(MAX_UNPACKED + 1), "a")
    with pytest.raises(InputError, match="limit of 128 MiB"):
        Description(Archive(claiming(200 << 20), "a"))
    with pytest.raises(InputError, match="not a readable zip"):
        Archive(claiming(10), "a").extract(tmp_path)
    assert (tmp_path / "modelDescription.xml").stat().st_size <= 10


def test_a_symbolic_link_is_unpacked_as_a_plain_file(tmp_path):
    memory, link = io.BytesIO(), zipfile.ZipInfo("link")
    link.external_attr = 0o120777 << 16
    with zipfile.ZipFile(memory, "w") as archive:
        archive.writestr(link, "..")
    Archive(memory.getvalue(), "a").extract(tmp_path)
    assert (tmp_path / "link").read_text() == ".."


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "entities", ['<!ENTITY e0 "ha">' + BOMB, '<!ENTITY e12 SYSTEM "own.txt">'], ids=["bomb", "external"]
)
def test_xml_with_entities_is_refused(tmp_path, monkeypatch, entities, encoding):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.txt").write_text("text")
    xml = f'<!DOCTYPE r [{entities}]><r a="{"&e12;" * ("ha" in entities)}">&e12;</r>'.encode(encoding)
    (tmp_path / "a.fmu").write_bytes(pack({"modelDescription.xml": xml}))
    (tmp_path / "a.ssd").write_bytes(xml)
    for name in ("a.fmu", "a.ssd"):
        with pytest.raises(InputError, match="document type or entities"):
            load(name)


@pytest.mark.parametrize(
    ("xml", "message"),
    [
        ("", "not valid XML"),
        ("<fmiModelDescription>", "not valid XML"),
        ('<fmiModelDescription fmiVersion="4.0"/>', 'version "4.0"'),
        ('<fmiModelDescription fmiVersion="1.0"/>', "Model Exchange is not supported for FMI 1.0"),
        ('<fmiModelDescription fmiVersion="3.0"><ScheduledExecution/></fmiModelDescription>', "Scheduled Execution"),
        ('<fmiModelDescription fmiVersion="2.0"><CoSimulation/></fmiModelDescription>', "cannot read"),
    ],
)
def test_a_description_that_cannot_be_used_is_refused_with_its_cause(xml, message):
    with pytest.raises(InputError, match=message):
        Description(Archive(pack({"modelDescription.xml": xml.encode()}), "a.fmu"))


@given(
    place=st.integers(0, 10**6),
    length=st.integers(0, 12),
    text=st.sampled_from(["", "-1", "x", "1e999", " ", "9" * 12]),
)
def test_a_damaged_description_is_read_or_refused_and_never_crashes(lag_fmus, place, length, text):
    with zipfile.ZipFile(lag_fmus[2 + place % 2]) as archive:
        pieces = archive.read("modelDescription.xml").decode().split('"')
    index = 1 + 2 * (place // 2 % (len(pieces) // 2))
    pieces[index] = pieces[index][:length] + text
    try:
        fmu = Fmu(Description(Archive(pack({"modelDescription.xml": '"'.join(pieces).encode()}), "a.fmu")))
    except InputError as error:
        assert str(error).startswith("a.fmu")
    else:
        assert fmu.feedthrough().keys() == fmu.outputs.keys()
