import math

import pytest

from uavwpt_planner.formats.logs.reading_table import read_readings
from uavwpt_planner.model.errors import InputError
from uavwpt_planner.model.feedback.readings import Kind


def read(tmp_path, text):
    (tmp_path / "readings.csv").write_text(text, encoding="utf-8")
    return read_readings(tmp_path / "readings.csv")


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("time_s,id,power_w\n1.5,007,1e-4\n", Kind.RECEIVED_W, 1e-4),
        ("time_s,id,power_dbm\n1.5,007,-10\n", Kind.RECEIVED_W, 1e-4),
        ("\ufeffNode;Time (ms);Power (\u00b5W)\r\n007;1500;100,0\r\n", Kind.RECEIVED_W, 1e-4),
        ("# gateway 3\ntimestamp\tid\trssi\n1.5\t007\t-10\n", Kind.RECEIVED_W, 1e-4),
        ("time_s,id,harvested_mw\n1.5,007,0.1\n", Kind.HARVESTED_W, 1e-4),
        ("time_s,id,power_w,energy_mj\n1.5,007,,2\n", Kind.ENERGY_J, 2e-3),
        ("time_s,id,voltage_mv\n1.5,007,2500\n", Kind.VOLTAGE_V, 2.5),
    ],
)
def test_it_reads_each_kind_in_its_units(tmp_path, text, kind, value):
    assert read(tmp_path, text) == [(1.5, "007", kind, pytest.approx(value), 0, False)]


def test_a_garbled_cell_costs_only_its_own_reading(tmp_path):
    first, second = read(tmp_path, "time_s,id,voltage_v,capacitance_mf,full\n1,a,#?,10,\n2,a,3.3,10,true\n")
    assert math.isnan(first.value)
    assert second == (2, "a", Kind.VOLTAGE_V, 3.3, 0.01, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time_s,id,power\n1,a,-10\n", "has no unit"),
        ("id,x,y\na,1,2\n", "need a header with time_s"),
        ("time_s,id,power_w\n", "no readings"),
        ("time,id,power_w\n2026-05-01 10:00:00,a,1e-4\n", "line 2: time is"),
        ("time_s,id,power_km\n1,a,1\n", "give it in W or dBm"),
    ],
)
def test_it_refuses_what_it_would_have_to_guess(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
