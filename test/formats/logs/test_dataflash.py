import struct

import numpy as np
import pytest
from pymavlink import DFReader
from support.logs import SITE_CSV, T0, site_plan, whole_flight

from uavwpt_planner import InputError
from uavwpt_planner.formats.logs.any_log import read_logs
from uavwpt_planner.model.site.frames import LocalFrame

ORIGIN, ELEVATION, GROUND, BOOT = (-35.36, 149.16), 584.0, 1.3, T0 - 60
FORMATS = {
    "POS": (74, "QLLfff", "TimeUS,Lat,Lng,Alt,RelHomeAlt,RelOriginAlt"),
    "ORGN": (73, "QBLLe", "TimeUS,Type,Lat,Lng,Alt"),
    "ARM": (186, "QB", "TimeUS,ArmState"),
    "GUIP": (8, "QBfff", "TimeUS,Type,pX,pY,pZ"),
    "XKF4": (47, "QBffb", "TimeUS,C,OFN,OFE,PI"),
    "GPS": (94, "QBBIHLLe", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt"),
    "FMTU": (116, "QBNN", "TimeUS,FmtType,UnitIds,MultIds"),
}
PACKED = str.maketrans({"L": "i", "e": "i", "N": "16s"})


def degrees(xy):
    """ArduPilot's own projection, in its 1e-7 degrees."""
    north = np.degrees(xy[:, 1] / 6378100)
    east = np.degrees(xy[:, 0] / 6378100) / np.cos(np.radians(ORIGIN[0] + north / 2))
    return np.rint(1e7 * (np.column_stack([north, east]) + ORIGIN)).astype(int).tolist()


def write(path, stamps, enu, more=()):
    """`more` has rows of a name, a stamp and the other values."""
    rows = [("ORGN", stamps[0], 0, *degrees(np.zeros((1, 2)))[0], round(100 * ELEVATION)), *more]
    for stamp, place, z in zip(stamps, degrees(enu), enu[:, 2], strict=True):
        rows.append(("POS", stamp, *place, ELEVATION + GROUND + z, z, GROUND + z))
    data = []
    for name, (kind, codes, labels) in FORMATS.items():
        fields = kind, 3 + struct.calcsize("<" + codes.translate(PACKED)), *map(str.encode, (name, codes, labels))
        data.append(b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", *fields))
    for name, stamp, *values in sorted(rows, key=lambda row: row[1]):
        kind, codes, _ = FORMATS[name]
        micros = round(1e6 * (stamp - BOOT))
        data.append(b"\xa3\x95" + struct.pack("<B" + codes.translate(PACKED), kind, micros, *values))
    path.write_bytes(b"".join(data))
    return path


def test_it_reads_what_pymavlink_reads(tmp_path):
    stamps, enu = whole_flight(site_plan())
    fix = ("GPS", T0, 0, 3, 20_000_000, 2450, *degrees(enu[:1])[0], 0)
    (log,) = read_logs(path := write(tmp_path / "a.bin", stamps, enu, [fix]))
    (poses,) = log.poses()
    with DFReader.DFReader_binary(str(path)) as reader:
        theirs = list(iter(lambda: reader.recv_match(type="POS"), None))
    places = LocalFrame(poses.origin, radius=log.radius_m).to_geodetic(poses.positions[:, :2])
    np.testing.assert_allclose(places, [(each.Lat, each.Lng) for each in theirs], atol=1e-9)
    np.testing.assert_allclose(poses.stamps + log.clock.offset, [each._timestamp for each in theirs], atol=1e-3, rtol=0)
    np.testing.assert_allclose(poses.positions, enu + np.array([0, 0, GROUND]), atol=0.01)
    assert (log.launch_z, poses.zero_elevation) == pytest.approx((GROUND, ELEVATION))


def test_a_plan_with_an_origin_is_found_far_from_the_estimators(tmp_path, analyze):
    plan = site_plan(origin=(ORIGIN[0] + 0.003, ORIGIN[1] - 0.002))
    stamps, enu = whole_flight(plan)
    places = LocalFrame(plan.scenario.origin).to_geodetic(enu[:, :2])
    enu[:, :2] = LocalFrame(ORIGIN, radius=6378100).to_local(places)
    result = analyze(write(tmp_path / "a.bin", stamps, enu), plan=plan)
    assert result["fraction_of_plan"] == pytest.approx(1, abs=0.003) and result["tracking"]["max_m"] < 0.06


@pytest.mark.parametrize(("unit", "scale", "up"), [(b"0", 1, 1), (b"B", 100, 1), (b"0", 1, -1)])
def test_guided_targets_place_and_time_the_plan_in_any_releases_units(tmp_path, analyze, unit, scale, up):
    plan, shift = site_plan(), np.array([40, -25, 0])
    stamps, told = whole_flight(plan)
    targets = scale * (told + shift + (0, 0, GROUND))
    more = [("GUIP", stamp, 3, y, x, up * z) for stamp, (x, y, z) in zip(stamps, targets, strict=True)]
    more.append(("FMTU", stamps[0], 8, b"s-mmm", b"F-" + 3 * unit))
    result = analyze(write(tmp_path / "a.bin", stamps, whole_flight(plan, lag=0.2)[1] + shift, more), plan=plan)
    assert result["windows_s"][0][0] == pytest.approx(T0 - BOOT, abs=0.03)
    assert result["tracking"]["max_m"] == pytest.approx(0.2 * 5, abs=0.15)


def test_the_ground_is_where_it_stood_before_the_last_arming_and_a_change_of_estimator_is_a_break(tmp_path):
    stamps, enu = whole_flight(site_plan())
    enu[stamps < T0 - 11, 2] = 0.25
    filters = [("XKF4", T0 + t, core, core, 0, int(t >= 3)) for t in range(6) for core in (0, 1)]
    (log,) = read_logs(write(tmp_path / "a.bin", stamps, enu, [("ARM", T0 - 11.5, 1), *filters]))
    (poses,) = log.poses()
    assert log.launch_z == pytest.approx(GROUND + 0.25)
    assert poses.stamps[poses.resets] == pytest.approx([T0 + 3 - BOOT], abs=0.11)


def test_a_cut_padded_or_damaged_log_gives_what_it_holds(tmp_path, analyze):
    stamps, enu = whole_flight(site_plan())
    whole = (path := write(tmp_path / "a.bin", stamps, enu)).read_bytes()
    for data, least, damaged in [
        (whole[:-9], len(stamps) - 1, False),
        (whole + b"\xff" * 700, len(stamps), False),
        (whole[:3000] + bytes(range(256)) + whole[3100:], len(stamps) - 6, True),
    ]:
        path.write_bytes(data)
        (log,) = read_logs(path)
        (poses,) = log.poses()
        assert len(poses.stamps) >= least and bool(log.remarks.warnings) == damaged
        assert np.isin(np.rint(1e3 * poses.stamps), np.rint(1e3 * (stamps - BOOT))).all()
    assert "choose with --topic from POS" in analyze.refusal(path, "--topic", "SIM", receivers=SITE_CSV)


@pytest.mark.parametrize("seed", range(10))
def test_no_damage_gives_anything_but_a_log_or_a_refusal(tmp_path, seed):
    random, (stamps, enu) = np.random.default_rng(seed), whole_flight(site_plan(), rate=1)
    data = np.frombuffer((path := write(tmp_path / "a.bin", stamps, enu)).read_bytes(), np.uint8).copy()
    data[random.integers(3, len(data), 25)] = random.integers(0, 256, 25)
    path.write_bytes(data.tobytes())
    try:
        assert len(next(read_logs(path)[0].poses()).stamps) <= len(stamps)
    except InputError as error:
        assert path.name in str(error)
