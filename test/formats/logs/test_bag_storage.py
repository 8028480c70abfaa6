"""Bags as recorders leave them, whole or not."""

import shutil
import sqlite3
import struct
from contextlib import closing

import lz4.frame
import numpy as np
import pytest
from support.logs import T0, Bag, executor_bag, pose, site_plan, store

from uavwpt_planner.formats.logs.any_log import read_logs
from uavwpt_planner.model.errors import InputError

PLAN = site_plan()
BAG = executor_bag(PLAN)
STAMPS = np.array(sorted(at for at, topic, _ in BAG.entries if topic == "/plan_pose"))


def read_log(path):
    (log,) = read_logs(path)
    return log


def stamps(log):
    return np.concatenate([batch.stamps for batch in log.poses()])


def assert_whole(log):
    assert stamps(log) == pytest.approx(STAMPS, abs=1e-8)
    assert log.main_plan.energy_j == PLAN.energy_j
    assert [switch.on for switch in log.switches] == [True, False]
    assert log.remarks.warnings == []


def storage_file(folder):
    return next(path for path in folder.iterdir() if path.name != "metadata.yaml")


def cut(path, fraction):
    path.write_bytes(path.read_bytes()[: int(fraction * path.stat().st_size)])


@pytest.fixture(scope="module")
def long_bag():
    """Several MCAP chunks, and a tree of three levels in SQLite, of positions that do not compress to nothing."""
    times = T0 + np.arange(3600) / 50
    positions = np.random.default_rng(0).normal(size=(len(times), 3))
    return Bag().plan(PLAN).poses(times, positions, kind="Odometry")


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("compression", ["none", "file", "message"])
def test_a_folder_its_metadata_file_and_its_bare_file_give_the_same(tmp_path, storage, compression):
    folder = BAG.write(tmp_path / "bag", storage, compression)
    for path in (folder, folder / "metadata.yaml", storage_file(folder)):
        assert_whole(read_log(path))


def test_mcap_chunks_may_be_compressed(tmp_path):
    assert_whole(read_log(BAG.write(tmp_path / "bag", "mcap", "storage")))


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("name", ["flight #2 100% ok?.{}", "renamed.bin", "Überflug.{}"])
def test_the_content_decides_whatever_the_file_is_called(tmp_path, storage, name):
    file = storage_file(BAG.write(tmp_path / "bag", storage))
    assert_whole(read_log(file.rename(tmp_path / name.format(file.suffix[1:]))))


def split(tmp_path, storage):
    folder = tmp_path / "split"
    folder.mkdir()
    for k, number in enumerate((8, 9, 10, 11)):  # as text, 10 comes before 9
        file = storage_file(BAG.write(tmp_path / f"part{k}", storage, part=slice(140 * k, 140 * k + 140)))
        file.rename(folder / f"split_{number}{file.suffix}")
    return folder


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_split_bag_is_read_in_numerical_order_without_its_metadata(tmp_path, storage):
    assert_whole(read_log(split(tmp_path, storage)))


def test_a_missing_part_of_a_split_bag_is_named(tmp_path):
    folder = split(tmp_path, "mcap")
    (folder / "split_9.mcap").unlink()
    log = read_log(folder)
    assert log.remarks.warnings == ["the split bag lacks its file numbered 9"]
    assert len(stamps(log)) == len(STAMPS) - 140


def test_one_file_of_a_split_bag_is_not_taken_for_the_whole(tmp_path):
    folder = split(tmp_path, "mcap")
    (folder / "metadata.yaml").touch()
    assert "only one part" in read_log(folder / "split_9.mcap").remarks.warnings[0]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_types_that_the_recorder_could_not_define_are_no_damage(tmp_path, storage):
    file = storage_file(BAG.write(tmp_path / "bag", storage))
    file.write_bytes(file.read_bytes().replace(b"ros2msg", b"unknown"))
    assert_whole(read_log(file))


def test_a_last_file_left_empty_by_a_power_cut_costs_nothing_else(tmp_path):
    folder = split(tmp_path, "mcap")
    (folder / "split_12.mcap").touch()
    log = read_log(folder)
    assert len(stamps(log)) == len(STAMPS)
    assert "split_12.mcap is cut short" in log.remarks.warnings[0]


def test_a_humble_bag_needs_no_message_definitions(tmp_path):
    file = storage_file(BAG.write(tmp_path / "bag", "sqlite3"))
    with closing(sqlite3.connect(file)) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3;")
    assert_whole(read_log(file))


@pytest.mark.parametrize(
    ("storage", "compression", "least"),
    [("mcap", "none", 0.95), ("mcap", "storage", 0.7), ("mcap", "file", 0.7), ("sqlite3", "none", 0.9)],
)
def test_a_bag_cut_short_gives_what_it_holds_with_a_warning(tmp_path, long_bag, storage, compression, least):
    folder = long_bag.write(tmp_path / "bag", storage, compression)
    (folder / "metadata.yaml").unlink()
    for held in (0.6, 0.3):
        cut(storage_file(folder), 0.6 if held == 0.6 else 0.5)
        log = read_log(folder)
        found = stamps(log)
        assert least * held * 3600 < len(found) < 3600
        assert found == pytest.approx(T0 + np.arange(len(found)) / 50, abs=1e-8)
        assert log.main_plan.energy_j == PLAN.energy_j
        assert "cut short" in log.remarks.warnings[0]


def test_messages_still_in_the_write_ahead_log_are_read_and_the_bag_is_left_untouched(tmp_path):
    file = storage_file(BAG.write(tmp_path / "bag", "sqlite3"))
    with closing(sqlite3.connect(file)) as database:
        rows = database.execute("SELECT * FROM messages WHERE id > 100").fetchall()
        database.executescript("DELETE FROM messages WHERE id > 100; PRAGMA journal_mode=WAL;")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        database.commit()
        crashed = shutil.copytree(file.parent, tmp_path / "crashed")
    before = {path: path.read_bytes() for path in crashed.iterdir()}
    assert_whole(read_log(crashed))
    assert {path: path.read_bytes() for path in crashed.iterdir()} == before


def test_a_corrupt_chunk_loses_only_its_own_messages(tmp_path, long_bag):
    file = storage_file(long_bag.write(tmp_path / "bag", "mcap", "storage"))
    data = bytearray(file.read_bytes())
    second = data.index(b"\x28\xb5\x2f\xfd", data.index(b"\x28\xb5\x2f\xfd") + 1)
    data[second : second + 8] = bytes(8)
    file.write_bytes(data)
    log = read_log(file)
    found = stamps(log)
    assert (found[0], found[-1]) == pytest.approx((T0, T0 + 3599 / 50))
    assert log.remarks.warnings == [f"bag.mcap is damaged; {3600 - len(found)} of the messages needed are lost"]


def plain_mcap(path, recorded, chunked=False, closed=True):
    """Without an index, as the recorder's fastwrite preset leaves it; or in one LZ4 chunk."""

    def record(kind, *parts):
        body = b"".join(struct.pack("<I", len(p)) + p.encode() if isinstance(p, str) else p for p in parts)
        return struct.pack("<BQ", kind, len(body)) + body

    kind = "geometry_msgs/msg/PoseStamped"
    body = record(3, b"\1\0", kind, "ros2msg", "") + record(4, b"\1\0\1\0", "/pose", "cdr", "")
    for k, time in enumerate(recorded):
        data = bytes(store().serialize_cdr(pose(T0 + k, [0, 0, 5]), kind))
        body += record(5, struct.pack("<HIQQ", 1, 0, time, time), data)
    if chunked:
        packed = lz4.frame.compress(body)
        body = record(6, struct.pack("<QQQI", 0, 99, len(body), 0), "lz4", struct.pack("<Q", len(packed)), packed)
    magic = b"\x89MCAP0\r\n"
    ending = record(15, bytes(4)) + record(2, bytes(20)) + magic if closed else b""
    path.write_bytes(magic + record(1, "ros2", "") + body + ending)
    return path


def test_an_mcap_without_an_index_may_have_its_messages_out_of_time_order(tmp_path):
    log = read_log(plain_mcap(tmp_path / "fast.mcap", [1, 3, 2, 4]))
    assert stamps(log).tolist() == [T0, T0 + 1, T0 + 2, T0 + 3]
    assert log.remarks.warnings == []


def test_lz4_chunks_are_recovered_too(tmp_path):
    assert len(stamps(read_log(plain_mcap(tmp_path / "lz4.mcap", [1, 2, 3], chunked=True, closed=False)))) == 3


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_no_damage_gives_a_traceback(tmp_path, storage):
    whole = storage_file(BAG.write(tmp_path / "bag", storage)).read_bytes()
    random, read = np.random.default_rng(1), 0
    for trial in range(20):
        data = np.frombuffer(whole, np.uint8)[: int(len(whole) ** min(1, random.uniform(0.2, 1.5)))].copy()
        data[random.integers(0, len(data), 4)] = random.integers(0, 256, 4)
        (path := tmp_path / f"{trial}.bin").write_bytes(data)
        try:
            read += len(stamps(read_log(path))) > 0
        except InputError as error:
            assert path.name in str(error)
    assert read >= 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"id,x,y\n", "neither a ROS 2 bag nor a PX4 ULog"),
        (b"#ROSBAG V2.0\n", "ROS 1 bag"),
        (b"PK\x03\x04", "unpack it first"),
        (b"\x89MCAP0\r\n\1", "no message in it could be recovered"),
        (b"SQLite format 3\0", "no message in it could be recovered"),
        (b"ULog", "as a ULog"),
        (b"\xa3\x95", "holds no position at all"),
        (b"FMT, 128, 89, FMT", "give the .bin"),
    ],
)
def test_what_is_no_log_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "log.mcap").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_log(tmp_path / "log.mcap")


def test_a_folder_of_bags_or_a_missing_path_is_refused_by_name(tmp_path):
    BAG.write(tmp_path / "monday")
    with pytest.raises(InputError, match="name one of the bags in it: monday"):
        read_log(tmp_path)
    with pytest.raises(InputError, match="tuesday: No such file"):
        read_log(tmp_path / "tuesday")
    shutil.copy(tmp_path / "monday" / "monday.mcap", tmp_path / "monday" / "other.mcap")
    with pytest.raises(InputError, match="several bags"):
        read_log(tmp_path / "monday")
