import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from components.tire._coefficients import file_defaults
from components.tire._rig import INPUTS, measure
from components.tire.magic_formula import MagicFormula
from cosim import CosimWarning, InputError, entries
from cosim.modeling.quantities import in_si
from cosim.running.bench import tabulate
from systems import load

SMALL = """[UNITS]
LENGTH = 'meter'
[DIMENSION]
UNLOADED_RADIUS = 0.31  $ Maß
[VERTICAL]
FNOMIN = 4000
[LONGITUDINAL_COEFFICIENTS]
PCX1 = 1.6
PDX1 = 1.0D0
PKX1 = 20
RBX1 = 10
[LATERAL_COEFFICIENTS]
PCY1 = 1.3
PDY1 = 0.9
PKY1 = -15
PKY2 = 1
"""
MF61 = "mfeval_MagicFormula61_Parameters"
WITH_FORCES = [
    *(f"chrono_{name}" for name in ("Sedan_Pac02Tire", "mf_185_80R14", "pactest")),
    *(f"mfeval_MagicFormula{version}_Parameters" for version in (52, 61, 62)),
    *(f"mfeval_{name}_Defaults" for name in ("FSAE", "PacejkaBook")),
]
uncombined = pytest.mark.filterwarnings("ignore:.*no coefficients for combined slip")


def expected(data, name):
    table = np.genfromtxt(data / "tires/forces" / f"{name}.csv", delimiter=",", names=True)
    return table, {key: table[key] for key in INPUTS if key in table.dtype.names}


def at(tire, **point):
    return measure(tire, {"Fz": 4000, "kappa": 0, "alpha": 0, "gamma": 0, "Vx": 20, **point})


def tire_of(tmp_path, text, encoding="utf-8", **values):
    (tmp_path / "t.tir").write_bytes(text.encode(encoding))
    return MagicFormula(file=tmp_path / "t.tir", **values)


@uncombined
def test_every_public_file_loads_and_grips_at_its_nominal_load(data):
    files = sorted((data / "tires").glob("*.tir"))
    assert len(files) == 12
    for file in files:
        tire = MagicFormula(file=file)
        load = tire["FNOMIN"] * tire["LFZO"]
        forces = at(tire, Fz=load, kappa=[-0.15, 0], alpha=[0, 0.15])
        assert -3 < forces["Fx"][0] / load < -0.5 and -3 < forces["Fy"][1] / load < -0.4, file.name


@uncombined
@pytest.mark.parametrize("name", WITH_FORCES)
def test_forces_and_moments_are_those_of_mfeval(data, name):
    table, points = expected(data, name)
    found = measure(MagicFormula(file=data / "tires" / f"{name}.tir"), points)
    for key, share in {"Fx": 1e-4, "Fy": 1e-4, "Mx": 1e-3, "My": 1e-4, "Mz": 1e-3}.items():
        assert abs(found[key] - table[key]).max() <= share * abs(table[key]).max(), key


@pytest.mark.parametrize("name", [MF61, "mfeval_MagicFormula52_Parameters"])
def test_rolling_radius_and_relaxation_lengths_are_those_of_mfeval(data, name):
    from components.tire import Slip

    def lengths(tire):
        grip = tire.grip(Slip(tire["Fz"], 1, tire["sin"], 20, 20, 0))
        along, across = entries(grip.carcass * tire.carcass_stiffness)
        return (
            tire.effective_radius(tire["Fz"], tire["spin"]),
            grip.slip_stiffness / along,
            grip.cornering_stiffness / across,
        )

    table, _ = expected(data, name)
    points = {"Fz": table["Fz"], "sin": np.sin(table["gamma"]), "INFLPRES": table["P"]}
    points["spin"] = table["Vx"] * (1 + table["kappa"]) / table["Re"]
    found = tabulate(MagicFormula(file=data / "tires" / f"{name}.tir"), lengths, points, ["Re", "sigma_x", "sigma_y"])
    for key, values in found.items():
        np.testing.assert_allclose(values, table[key], rtol=1e-4)


@pytest.mark.parametrize("pressure", [1, 1e-9], ids=["pascals", "kN per mm2"])
def test_the_same_tire_in_mm_kn_and_degrees_is_the_same_tire(data, tmp_path, pressure):
    file = data / "tires" / f"{MF61}.tir"
    text = file.read_text().replace("'meter'", "'mm'").replace("'newton'", "'kN'").replace("'radians'", "'degrees'")
    factors = {"UNLOADED_RADIUS|LONGVL": 1e3, "FNOMIN|FZMAX": 1e-3, r"\w+_STIFFNESS|VERTICAL_DAMPING": 1e-6}
    for keys, factor in {**factors, "CAMMIN|CAMMAX": 180 / np.pi, "INFLPRES|NOMPRES": pressure}.items():
        text = re.sub(rf"(?m)^ *({keys}) *= *(\S+)", lambda m, k=factor: f"{m[1]} = {float(m[2]) * k!r}", text)
    table, points = expected(data, MF61)
    found = measure(tire_of(tmp_path, text), points)
    assert abs(found["Fy"] - table["Fy"]).max() < 0.01 and abs(found["Fx"] - table["Fx"]).max() < 1
    for key, value in file_defaults(tmp_path / "t.tir").items():
        assert value == pytest.approx(file_defaults(file)[key], rel=1e-12), key


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_missing_coefficients_take_their_defaults_in_any_encoding(tmp_path, encoding, end):
    forces = at(tire_of(tmp_path, SMALL.lower().replace("\n", end), encoding), alpha=0.05)
    assert forces["Fy"] == pytest.approx(3600 * np.sin(1.3 * np.arctan(-60000 / 1.3 / 3600 * np.tan(0.05))))
    assert forces["Mz"] == forces["My"] == 0


def test_a_key_wins_over_the_file(tmp_path):
    forces = at(tire_of(tmp_path, SMALL, LMUX=0.5), kappa=np.linspace(0, 0.2, 401))
    assert forces["Fx"].max() == pytest.approx(2000, rel=1e-4)


def test_a_file_wins_over_the_tire_that_it_replaces_and_a_right_tire_is_mirrored(data):
    car = load("saloon", {"tire.file": data / "tires" / f"{MF61}.tir", "tire.rear.vertical_damping": 80})
    front, rear = car.parts["tire.fr"], car.parts["tire.rl"]
    assert (front.radius, front.vertical_damping, rear.vertical_damping) == (0.3943, 500, 80)
    assert (front.mirror, rear.mirror) == (1, -1)


def test_a_file_without_combined_slip_says_so_and_can_take_an_ellipse(tmp_path):
    text = SMALL.replace("RBX1 = 10", "")
    with pytest.warns(CosimWarning, match="FE_METHOD = 1"):
        tire_of(tmp_path, text)
    locked = at(tire_of(tmp_path, text, FE_METHOD=1), kappa=-1, alpha=0.1)
    assert 0.05 < locked["Fy"] / locked["Fx"] < 0.2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("FNOMIN = 4000", "FNOMIN = -4000", "FNOMIN must be positive"),
        ("PKY1 = -15", "PKY1 = 15", "t.tir: PKY1 = 15"),
        ("PKY1 = -15", "", "lacks PKY1"),
        ("PCX1 = 1.6", "PCX1 = 1,6", 'line 8: PCX1 must be a number such as 1.5, not "1,6"'),
        ("PCX1 = 1.6", "PCX1 1.6", "line 8: expected KEY = VALUE"),
        ("RBX1 = 10", "PCX1 = 1.7", "line 11: PCX1 is given a second time"),
        ("RBX1 = 10", "LMUY = 0", "t.tir: LMUY = 0"),
        ("RBX1 = 10", "FITTYP = 70", "FITTYP = 70"),
        ("'meter'", "'furlong'", "line 2: .* not a known unit of length"),
        ("[UNITS]", "", r"line 2: LENGTH belongs under \[UNITS\]"),
    ],
)
def test_an_impossible_file_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        tire_of(tmp_path, SMALL.replace(old, new))


SCRAPS = [
    b"",
    b"=",
    b"\n",
    b"[",
    b"'",
    b"-",
    b"e999",
    b"e-320",
    b"e300",
    b"0",
    b"\0",
    b"\xff\xfe",
    b"nan",
    b"$",
    b"\nPKY4=0\n",
]


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, len(SMALL)), st.integers(0, 4), st.sampled_from(SCRAPS)), max_size=3))
def test_a_damaged_file_gives_a_tire_or_an_error_that_names_it(tmp_path_factory, damage):
    raw, file = SMALL.encode(), tmp_path_factory.getbasetemp() / "damaged.tir"
    for place, length, scrap in damage:
        raw = raw[:place] + scrap + raw[place + length :]
    file.write_bytes(raw)
    try:
        with warnings.catch_warnings(action="ignore", category=CosimWarning):
            tire = MagicFormula(file=file)
    except InputError as error:
        assert "damaged.tir" in str(error)
    else:
        assert tire.radius > 0 and tire["FNOMIN"] > 0 and np.isfinite(tire.carcass_stiffness).all()


@pytest.mark.parametrize("fault", ["", "{} = 0", "{} = -1", "{} = unknown"])
@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("UNLOADED_RADIUS", "radius", "260 mm"),
        ("VERTICAL_STIFFNESS", "vertical_stiffness", "95 N/mm"),
        ("FNOMIN", "FNOMIN", "0.7 kN"),
        ("PKY2", "PKY2", "1.7"),
    ],
)
def test_a_key_wins_over_a_file_that_lacks_or_spoils_its_value(tmp_path, name, key, value, fault):
    text = "\n".join([*(line for line in SMALL.splitlines() if not line.startswith(name)), fault.format(name)])
    assert tire_of(tmp_path, text, **{key: value})[key] == pytest.approx(in_si(value))


@pytest.mark.parametrize("stiffness", ["", "VERTICAL_STIFFNESS = 0"])
@pytest.mark.parametrize(
    ("load", "radius", "low", "high"), [(700, 0.23, 4e4, 1.2e5), (4000, 0.32, 1.7e5, 2.8e5), (30000, 0.52, 7e5, 1.2e6)]
)
def test_a_missing_vertical_spring_suits_the_tires_size(tmp_path, stiffness, load, radius, low, high):
    text = "\n".join([*(line for line in SMALL.splitlines() if not line.startswith("VERTICAL")), stiffness])
    tire = tire_of(tmp_path, text, FNOMIN=load, radius=radius)
    assert low < tire.vertical_stiffness < high
    assert 0.003 < tire.vertical_damping / (2 * np.sqrt(tire.vertical_stiffness * load / 9.81)) < 0.03


def test_the_users_key_in_a_wider_table_fills_a_gap_of_the_file_and_the_catalogues_does_not(tmp_path):
    file = tmp_path / "t.tir"
    file.write_text("\n".join(line for line in SMALL.splitlines() if not line.startswith(("UNLOADED", "VERTICAL"))))
    tire = load("saloon", {"tire.radius": 0.3, "tire.vertical_stiffness": 1e5, "tire.front.file": file}).parts[
        "tire.fl"
    ]
    assert (tire.radius, tire.vertical_stiffness) == (0.3, 1e5)
    with pytest.raises(InputError, match="set the key radius"):
        load("semi-truck", {"tire.file": file})
