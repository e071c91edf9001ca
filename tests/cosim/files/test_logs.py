import tracemalloc

import numpy as np
import pytest

import systems
from cosim import CosimWarning, InputError
from cosim.files import cells, text
from cosim.files.logs import read_log

UNITS = {"speed": "m/s", "steer": "rad"}
MOTEC = """"Format","MoTeC CSV File",,,"Workbook",""
"Time","10:12:00",,,"Sample Rate","2"

"Time","Distance","Ground Speed","SWA"
"s","m","km/h","deg"


"0.000","0","36.0","-90"
"0.500","5","","-45"
"1.000","12","72.0","0"
"""
AIM = """"Format","AiM CSV File"
"Time","10:12"

"Time","Ground Speed","SWA"
"Time","Ground Speed","SWA"
"sec","km/h","deg"
"","1","2"

0,36,-90
0.5,NaN,-45
1,72,0
"""
RACECHRONO = """This file is created using RaceChrono
Format,3

timestamp,lap_number,speed,SWA,speed
unix time,,m/s,deg,km/h
,,100: gps,200: obd,200: obd
1700000000.0,,9,-90,36
1700000000.5,1,14,-45,
1700000001.0,1,19,0,72
"""
VBOX = """File created on 12/05/2024 @ 23:59

[header]
satellites
time
velocity kmh

[column names]
sats time velocity SWA

[data]
009 235959.50 036.000 -90.0
009 000000.00 054.000 -45.0
009 000000.50 072.000 +0.0
"""
CLOCK = "Time;Ground Speed [km/h];SWA\n23:59:59,5;36;-90\n00:00:00;;-45,0\n00:00:00,5;72;0"
DATE = (
    "time,Ground Speed [km/h],SWA\n2024-05-12T10:00:00Z,36,-90\n2024-05-12 10:00:00.5,,-45\n2024-05-12T12:00:01+02,72,0"
)


def assert_the_drive(path, speed="Ground Speed"):
    log = read_log(path, UNITS, chosen={"speed": speed, "steer": "-SWA [deg]"})
    time = log.time[0] + np.array([0, 0.5, 1])
    np.testing.assert_allclose(log.time, time, rtol=0, atol=1e-6)
    np.testing.assert_allclose(log.channels["speed"].at(time), [10, 15, 20])
    np.testing.assert_allclose(log.channels["steer"].values, [np.pi / 2, np.pi / 4, 0])
    return log


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("name", "content", "speed"),
    [
        *(("a.csv", content, "Ground Speed") for content in (MOTEC, AIM, CLOCK, DATE)),
        ("a.csv", RACECHRONO, "speed #2"),
        ("a.csv", RACECHRONO, "#5"),
        ("a.vbo", VBOX, "velocity"),
    ],
)
def test_loggers_exports_give_the_same_drive(tmp_path, monkeypatch, name, content, speed, encoding, streamed):
    if streamed:
        monkeypatch.setattr(cells, "KEPT_FILE", 0)
        monkeypatch.setattr(cells, "BLOCK", 3)
        monkeypatch.setattr(text, "BLOCK", 67)
    (tmp_path / name).write_bytes(content.replace("\n", "\r\n").encode(encoding))
    assert_the_drive(tmp_path / name, speed)


def test_other_formats_give_the_same_drive(tmp_path):
    import asammdf
    import openpyxl
    import pandas
    import scipy.io

    table = {"time": [0, 0.5, 1], "v_kmh": [36, np.nan, 72], "SWA": [-90.0, -45, 0]}
    scipy.io.savemat(tmp_path / "a.mat", table)
    scipy.io.savemat(tmp_path / "a.struct.mat", {"log": {**table, "driver": "Monday's", "setup": np.eye(2)}})
    pandas.DataFrame({**table, "time": pandas.to_datetime(table["time"], unit="s")}).to_parquet(tmp_path / "a.parquet")
    book = openpyxl.Workbook()
    for row in (["A drive"], list(table), [0, 36, -90], [0.5, None, -45], [1, 72, 0]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with asammdf.MDF() as mdf:
        mdf.append([asammdf.Signal(np.array([36.0, 72]), np.array([0.0, 1]), name="v", unit="km/h")])
        mdf.append([asammdf.Signal(np.array(table["SWA"]), np.array(table["time"]), name="SWA", unit="deg")])
        mdf.save(tmp_path / "a.mf4")
    for suffix in ("mat", "struct.mat", "parquet", "xlsx", "mf4"):
        assert len(assert_the_drive(tmp_path / f"a.{suffix}", "v").channels["speed"].time) == 2
        (tmp_path / f"a.{suffix}").write_text("time,speed\n0,1")
        with pytest.raises(InputError, match=f"cannot read .*a.{suffix}"):
            read_log(tmp_path / f"a.{suffix}", UNITS)


def test_the_account_says_what_was_taken_and_left(tmp_path):
    (tmp_path / "a.csv").write_text(MOTEC)
    account = assert_the_drive(tmp_path / "a.csv").account
    assert 'steer from "-SWA"' in account and 'Left "Distance"' in account


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({}, 'two columns of "speed".*"speed #2"'),
        ({"speed": "speed #3"}, 'no column "speed #3"'),
        ({"speed": "", "steer": "SWB"}, 'Did you mean "SWA"'),
        ({"sped": "#3"}, 'Did you mean "speed"'),
        ({"speed": "#3 [kg]"}, "a mass is not a speed"),
    ],
)
def test_a_wrong_choice_of_columns_is_refused(tmp_path, chosen, message):
    (tmp_path / "a.csv").write_text(RACECHRONO)
    with pytest.raises(InputError, match=message):
        read_log(tmp_path / "a.csv", UNITS, chosen=chosen)


def test_memory_does_not_grow_with_unused_columns_and_a_huge_log_is_refused(tmp_path):
    rest = ",0.123456789012345678901234567890123456789" * 98
    with (tmp_path / "a.csv").open("w") as file:
        file.write("time,speed," + ",".join(f"c{i}" for i in range(98)) + "\n")
        file.writelines(f"{row},{row % 7}{rest}\n" for row in range(8000))
    tracemalloc.start()
    log = read_log(tmp_path / "a.csv", UNITS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "a.csv").stat().st_size / 3
    assert np.array_equal(log.channels["speed"].values, np.arange(8000) % 7)
    with (tmp_path / "a.csv").open("wb") as sparse:
        sparse.truncate(9 << 30)
    with pytest.raises(InputError, match="limit of 8192 MiB"):
        read_log(tmp_path / "a.csv", UNITS)


@pytest.mark.parametrize("first", [1234.5, 1.7e9])
def test_a_run_starts_where_its_inputs_do_and_bridges_their_gaps(tmp_path, first):
    (tmp_path / "a.csv").write_text(f"time,throttle,steer\n{first},0,0\n{first + 1},,0\n{first + 2},0.5,")
    result = systems.load("single-track").simulate(inputs=tmp_path / "a.csv")
    assert result.time[[0, -1]] == pytest.approx([first, first + 2], abs=1e-6)
    assert result["vx"][-1] == pytest.approx(4.0 * 0.25 * 2, rel=2e-3)


def test_a_cycle_and_a_track_take_their_own_column_names(tmp_path):
    (tmp_path / "epa.txt").write_text("MINE.TXT\tA trace\nTest Time, secs\tTarget Speed, mph\n0\t0\n5\t10\n")
    cycle = systems.load("single-track", {"maneuver.file": tmp_path / "epa.txt"}, maneuver="drive-cycle").maneuver
    assert cycle.trace[1] == pytest.approx([0, 4.4704])
    (tmp_path / "a.csv").write_text('"East","North","rpm"\n0,0,1\n0,5000,1\n0,10000,1\n')
    columns = {"x": "East [cm]", "y": "-North [cm]"}
    road = systems.load("single-track", {"road.file": tmp_path / "a.csv", "road.columns": columns}).parts["road"]
    assert road.center_line()[-1, :2] == pytest.approx([0, -100])
    (tmp_path / "b.csv").write_text("x,y,rpm\n0,0,1\n0,50,1\n0,100,1\n")
    with pytest.warns(CosimWarning, match='Left "rpm"'):
        systems.load("single-track", {"road.file": tmp_path / "b.csv"})


def test_hardpoints_take_their_own_column_names_and_signs(tmp_path):
    points = systems.load("formula-student").parts["suspension.front"].hardpoints
    rows = "".join(f"{name},{-1000 * x},{y},{z}\n" for name, (x, y, z) in points.items())
    (tmp_path / "a.csv").write_text("Point,Aft,y,z\n" + rows)
    table = {"hardpoints": tmp_path / "a.csv", "columns": {"x": "-Aft [mm]"}}
    read = systems.load("formula-student", {"suspension.front": table}).parts["suspension.front"].hardpoints
    np.testing.assert_allclose([read[name] for name in points], list(points.values()), atol=1e-9)
