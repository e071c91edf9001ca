"""Each result format is read back by its own library."""

import csv
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim import InputError, Result
from cosim.modeling.ports import Variable
from cosim.results import writers

CHANNELS = {
    "speed": Variable("m/s"),
    "left.force": Variable("N", shape=2),
    "gear": Variable(dtype=int),
    "locked": Variable(dtype=bool),
    "=1+1": Variable("°C"),
    'größe, "x"': Variable(""),
}
NAMES = ["time", "speed", "left.force[1]", "left.force[2]", "gear", "locked", "=1+1", 'größe, "x"']
UNITS = ["s", "m/s", "N", "N", "1", "1", "°C", ""]
SUFFIXES = [".csv", ".parquet", ".mf4", ".mat"]


@pytest.fixture
def rows():
    random = np.random.default_rng(1)
    rows = random.normal(size=(1000, 8)) * 10.0 ** random.integers(-200, 200, size=(1000, 8))
    rows[:, 0], rows[:, 4], rows[:, 5] = np.arange(1000) / 60, random.integers(-1, 6, 1000), rows[:, 5] > 0
    rows[500, 0], rows[7, 1], rows[8, 1] = rows[499, 0], np.nan, -np.inf
    return rows


@pytest.fixture
def written(rows, tmp_path, monkeypatch):
    """Writes the rows in uneven pieces, and in several blocks."""
    monkeypatch.setattr(writers, "BLOCK", 1)

    def write(suffix):
        with writers.open_writer(tmp_path / f"run 1%{suffix}", CHANNELS) as writer:
            for piece in np.split(rows, [1, 1, 17, 700]):
                writer.write(piece)
        assert [path.name for path in tmp_path.iterdir()] == [f"run 1%{suffix}"]
        return tmp_path / f"run 1%{suffix}"

    return write


def test_pyarrow_reads_parquet_with_equal_values_types_and_units(written, rows):
    import pyarrow.parquet

    table = pyarrow.parquet.read_table(written(".parquet"))
    assert table.column_names == NAMES
    assert [field.metadata[b"unit"].decode() for field in table.schema] == UNITS
    assert [str(table[name].type) for name in ("speed", "gear", "locked")] == ["double", "int64", "bool"]
    np.testing.assert_array_equal(np.column_stack(table.columns), rows)


def test_asammdf_reads_mdf4_with_equal_values_and_units(written, rows):
    import asammdf

    with asammdf.MDF(written(".mf4")) as mdf:
        assert mdf.version == "4.10"
        for column, name, unit in list(zip(rows.T, NAMES, UNITS, strict=True))[1:]:
            signal = mdf.get(name)
            assert signal.unit == unit
            np.testing.assert_array_equal(signal.samples, column)
            np.testing.assert_array_equal(signal.timestamps, rows[:, 0])


def test_scipy_reads_mat_with_equal_values_and_units(written, rows):
    from scipy.io import loadmat

    variables = loadmat(written(".mat"))
    legend = [["".join(cell) for cell in row] for row in variables["channels"]]
    assert [row[0] for row in legend[:4]] == ["time", "speed", "left_force_1", "left_force_2"]
    assert [row[1:] for row in legend] == [list(pair) for pair in zip(NAMES, UNITS, strict=True)]
    np.testing.assert_array_equal(np.hstack([variables[row[0]] for row in legend]), rows)


def test_pandas_reads_csv_with_equal_values(written, rows):
    import pandas

    np.testing.assert_array_equal(pandas.read_csv(written(".csv"), dtype=str).to_numpy(dtype=float), rows)


def test_data_frame_has_equal_values_types_and_units(rows):
    frame = Result(CHANNELS, rows).to_pandas()
    assert [frame.index.name, *frame.columns] == NAMES
    assert list(frame.attrs["units"].values()) == UNITS
    assert [frame[name].dtype.kind for name in ("speed", "gear", "locked")] == ["f", "i", "b"]
    np.testing.assert_array_equal(frame.reset_index().to_numpy(dtype=float), rows)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_result_reads_back_what_was_saved(written, rows, suffix):
    result = Result.read(written(suffix))
    assert list(result) == NAMES
    assert suffix == ".csv" or list(result.units.values()) == UNITS
    np.testing.assert_array_equal(np.column_stack(list(result.values())), rows)


@pytest.mark.parametrize("name", ["=1+1", "=SUM(A1,B1)", "+1", "-1", "@SUM(A1)", "\t=1", "'=1"])
def test_channel_name_like_a_formula_stays_text_in_a_spreadsheet(name, tmp_path):
    """A spreadsheet takes a cell that begins with an apostrophe as text."""
    Result({name: Variable()}, np.array([[0.0, -1.0]])).save(tmp_path / "run.csv")
    with (tmp_path / "run.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [["time", "'" + name], ["0.0", "-1.0"]]
    assert list(Result.read(tmp_path / "run.csv")) == ["time", name]


@given(st.lists(st.text() | st.sampled_from(["a.b", "a_b", "a_b_2", "end", "channels", "x" * 99]), max_size=8))
def test_matlab_names_are_valid_and_all_differ(names):
    variables = writers.matlab_names(names)
    assert len(set(variables) - {"end", "channels"}) == len(names)
    assert all(re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", variable) for variable in variables)


@pytest.mark.parametrize("suffix", SUFFIXES[1:])
def test_writer_does_not_hold_the_rows(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(writers, "BLOCK", 1 << 16)
    channels, block = {f"c{index}": Variable() for index in range(63)}, np.zeros((1000, 64))
    Result(channels, block).save(tmp_path / f"imports{suffix}")
    tracemalloc.start()
    try:
        with writers.open_writer(tmp_path / f"run{suffix}", channels) as writer:
            for _ in range(120):
                writer.write(block)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 120 * block.nbytes / 3


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_file_is_complete_when_the_run_is_interrupted(suffix, rows, tmp_path):
    with pytest.raises(KeyboardInterrupt), writers.open_writer(tmp_path / f"run{suffix}", CHANNELS) as writer:
        writer.write(rows[:3])
        raise KeyboardInterrupt
    np.testing.assert_array_equal(Result.read(tmp_path / f"run{suffix}")["speed"], rows[:3, 1])


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("content", [b"", b"speed\n1\n", b"time\n", b"time,a\n1,2\n0,3\n", b"time,a\n0,1\n1\n", None])
def test_file_that_is_no_result_is_refused_by_name(suffix, content, tmp_path):
    if content is not None:
        (tmp_path / f"bad{suffix}").write_bytes(content)
    with pytest.raises(InputError, match=f"bad{suffix}"):
        Result.read(tmp_path / f"bad{suffix}")


def test_missing_library_is_named_before_the_file_is_touched(tmp_path, monkeypatch):
    monkeypatch.setitem(writers.EXTRAS, ".mf4", ("not_installed_here", "mdf"))
    with pytest.raises(InputError, match=r"vehicle-cosim\[mdf\]"):
        writers.check_destination(tmp_path / "run.mf4")
    assert not list(tmp_path.iterdir())
