import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim import InputError
from cosim.files.tables import read_table
from cosim.files.text import read_text

UNITS = {"time": "s", "speed": "m/s", "gear": "1"}
PLAIN = "time,speed\n0,10\n0.5,12.5\n1500,-5\n"


def read(folder, text, encoding="utf-8", **options):
    (folder / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return read_table(folder / "t.csv", UNITS, ["time"], **options)


def assert_plain(table):
    assert table.keys() == {"time", "speed"}
    np.testing.assert_allclose([table["time"], table["speed"]], [[0, 0.5, 1500], [10, 12.5, -5]])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, end):
    text = "# Fahrt über 20 °C, 5 €\n" + PLAIN
    assert_plain(read(tmp_path, text.replace("\n", end), encoding))
    assert read_text(tmp_path / "t.csv") == text


@pytest.mark.parametrize(
    "text",
    [
        "time;speed\n0;10\n0,5;12,5\n1500;-5",
        "sep=;\ntime;speed\n0;10\n0,5;12,5\n1.500,0;−5",
        "time\tspeed\n0\t10\n0,5\t12,5\n1 500\t-5,0E+00",
        '"time","speed"\n"0","10"\n"0,5","12,5"\n"1500","-5"',
        'time,speed\n0,10\n.5,+12.5\n"1,500",-5.',
        "time [s]   speed [km/h]\n 0  36\n 0.5  45\n 1500  -18",
        "Speed over time, run 12\n2024\n\nTIME , Speed\n\n0 , 10\n# a remark\n0.5,12.5\n,\n1500,-5\n\n",
        "# time, speed\n0,10\n0.5,12.5\n1500,-5",
        "# time, speed as measured\ntime,speed,\n0,10,\n0.5,12.5,\n1500,-5,",
        "time,speed,Remarks\n0,10,start\n0.5,12.5\n1500,-5,in reverse",
        ",time,speed\n0,0,10\n1,0.5,12.5\n2,1500,-5",
        "Time (ms),SPEED [KM/H]\n0,36\n500,45\n1500000,-18",
        "time_s,speed_kmh\n0,36\n0.5,45\n1500,-18",
        "time in s;speed / km/h\n0;36\n0.5;45\n1500;-18",
        "time,speed\ns,km/h\n0,36\n0.5,45\n1500,-18",
        "time,speed\n# [s],[km/h]\n0,36\n0.5,45\n1500,-18",
        "time,speed\n# first, a slow start\n0,10\n0.5,12.5\ntime,speed\n1500,-5",
    ],
)
def test_tables_as_people_save_them_give_the_same_numbers(tmp_path, text):
    assert_plain(read(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,speed\n0,1\n0,5,12,5", "line 3: it has 4 cells.*semicolons"),
        ("time\tspeed\n0\t1\n1,500\t2", 'line 3: "1,500" .* decimal mark or a thousands mark'),
        ("time;speed\n0;1\n1.500;2", 'line 3: "1.500" .* decimal mark or a thousands mark'),
        ("time;speed\n0,5;1\n1;2.5", 'line 3: "2.5" .* decimal mark ","'),
        ("time,speed\n0,1\n1,", 'line 3: "" under "speed"'),
        ("time,speed\n0,1\n1,nan", 'line 3: "nan"'),
        ("time,speed\n0,1\n#N/A,2", 'line 3: "#N/A"'),
        ("time,speed\n0,1\n1_0,2", 'line 3: "1_0"'),
        ("time,speed\nn/a,n/a\n1,2", "line 2: the unit"),
        ("time,sped\n0,1", 'line 1: there is no column "sped". Did you mean "speed"'),
        ("time,speed [kg]\n0,1", "line 1: .* a mass is not a speed"),
        ("time,speed [mph]\ns,km/h\n0,1", 'line 2: .* "mph", and the row under it "km/h"'),
        ("time,Time\n0,1", 'two columns of "time"'),
        ("time,,speed\n0,1,2", "column 2 has no name"),
        ("0,1\n1,2", 'a column "time" is needed'),
        ("0,1\ntime,speed\n1,2", "line 1: these numbers stand above the header"),
        ("time,speed\n", "no values"),
        ("", "no table"),
        (b"PK\x03\x04\x14\x00\x06\x00" + bytes(range(256)), "not a text file"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_line_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "t.csv").open("wb") as sparse:
        sparse.truncate(65 << 20)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read_table(tmp_path / "t.csv", UNITS)


@pytest.mark.parametrize(
    ("name", "seconds", "kilometers"), [("nedc", 1180, 11.0), ("udds", 1369, 11.99), ("wltc_3b", 1800, 23.27)]
)
def test_public_drive_cycles_have_their_published_length(data, name, seconds, kilometers):
    aliases = {"cycSecs": "time", "cycMps": "speed"}
    table = read_table(data / f"cycles/{name}.csv", UNITS, ["time", "speed"], aliases=aliases, skip_others=True)
    assert table["time"][-1] == pytest.approx(seconds, abs=1)
    assert np.trapezoid(table["speed"], table["time"]) / 1000 == pytest.approx(kilometers, abs=0.03)


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1, max_size=5),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
)
def test_numbers_read_back_exactly_or_are_called_ambiguous(tmp_path_factory, rows, marks):
    lines = [marks[0].join(map(str, row)).replace(".", marks[1]) for row in [("time", "speed"), *rows]]
    try:
        table = read(tmp_path_factory.getbasetemp(), "\n".join(lines))
    except InputError as error:
        assert "thousands mark" in str(error)
    else:
        assert list(zip(table["time"], table["speed"], strict=True)) == rows


SCRAPS = [*(bytes([byte]) for byte in b',;\t"\n\r#[]().-e \0\xff'), b"", b"\xff\xfe", b"e999", b"[m^9]", b"[1/0]"]


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 3), st.sampled_from(SCRAPS)), max_size=4))
def test_a_damaged_table_gives_finite_numbers_or_an_error_that_names_it(tmp_path_factory, damage):
    raw = b"time [s],speed\ns,km/h\n0,10\n0.5,12.5\n1500,-5\n"
    for place, length, scrap in damage:
        raw = raw[:place] + scrap + raw[place + length :]
    try:
        table = read(tmp_path_factory.getbasetemp(), raw)
    except InputError as error:
        assert "t.csv" in str(error)
    else:
        assert np.isfinite(list(table.values())).all() and table["time"].size
