"""Bags and ULogs of flights whose truth is known, and `uavwpt analyze` run on them."""

import json
import struct
from functools import cache

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from support.checkout import ROOT
from uavwpt_planner.cli.main import main
from uavwpt_planner.formats.plan_file import plan_to_json, write_plan
from uavwpt_planner.formats.scenario import load_scenario
from uavwpt_planner.model.plan import Plan, one_path
from uavwpt_planner.model.receivers import Receivers
from uavwpt_planner.model.trajectory import Trajectory

MESSAGES = ROOT / "uavwpt_msgs" / "msg"
SITE = np.array([[0.0, 0.0], [3.0, 17.0], [24.0, 11.0]])  # asymmetric, so that swapped axes show
IDS = ["gate", "well", "barn"]
T0 = 1000.0
PX4_MESSAGES = {  # the fields that are read, in PX4's order and with its types
    "VehicleLocalPosition": "uint64 timestamp; uint64 timestamp_sample; bool xy_valid; bool z_valid; bool v_xy_valid; "
    "bool v_z_valid; float32 x; float32 y; float32 z; float32[2] delta_xy; uint8 xy_reset_counter; float32 delta_z; "
    "uint8 z_reset_counter; bool xy_global; float64 ref_lat; float64 ref_lon; float32 ref_alt",
    "VehicleOdometry": "uint64 timestamp; uint8 pose_frame; float32[3] position; uint8 reset_counter",
    "HomePosition": "uint64 timestamp; float32 x; float32 y; float32 z; bool valid_lpos",
    "TrajectorySetpoint": "uint64 timestamp; float32[3] position",
}


@cache
def store():
    """With this project's messages as their own files define them."""
    types = get_typestore(Stores.ROS2_JAZZY)
    definitions = {f"uavwpt_msgs/msg/{path.stem}": path.read_text() for path in MESSAGES.glob("*.msg")}
    definitions["geographic_msgs/msg/GeoPoint"] = "float64 latitude\nfloat64 longitude\nfloat64 altitude"
    definitions["geographic_msgs/msg/GeoPointStamped"] = "std_msgs/Header header\nGeoPoint position"
    home = (ROOT / "test/mavros_msgs_subset/msg/HomePosition.msg").read_text()
    definitions["mavros_msgs/msg/HomePosition"] = home.replace("GeoPoint", "geographic_msgs/GeoPoint")
    definitions |= {f"px4_msgs/msg/{name}": fields.replace("; ", "\n") for name, fields in PX4_MESSAGES.items()}
    for name, text in definitions.items():
        types.register(get_types_from_msg(text, name))
    return types


def message(kind, /, *values, **fields):
    package, name = kind.split("/")
    return store().types[f"{package}/msg/{name}"](*values, **fields)


def header(stamp, frame="map"):
    return message("std_msgs/Header", message("builtin_interfaces/Time", *divmod(round(stamp * 1e9), 10**9)), frame)


def point(xyz, kind="Point"):
    return message(f"geometry_msgs/{kind}", *map(float, xyz))


def pose(stamp, xyz, kind="PoseStamped", frame="map"):
    place = message("geometry_msgs/Pose", point(xyz), message("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0))
    if kind == "PoseStamped":
        return message("geometry_msgs/PoseStamped", header(stamp, frame), place)
    unsure = message("geometry_msgs/PoseWithCovariance", place, np.zeros(36))
    if kind == "PoseWithCovarianceStamped":
        return message(f"geometry_msgs/{kind}", header(stamp, frame), unsure)
    twist = message("geometry_msgs/Twist", *[point([0, 0, 0], "Vector3")] * 2)
    twist = message("geometry_msgs/TwistWithCovariance", twist, np.zeros(36))
    return message("nav_msgs/Odometry", header(stamp, frame), "base_link", unsure, twist)


def fix(stamp, latitude, longitude, altitude, status=0):
    state = message("sensor_msgs/NavSatStatus", status, 1)
    return message("sensor_msgs/NavSatFix", header(stamp), state, latitude, longitude, altitude, np.zeros(9), 0)


def site_plan(hovers=(4, 3, 5), xy=SITE, ids=IDS, stops=None, demand=None, **settings):
    """Hovers over each receiver in turn, from rest to rest."""
    scenario = load_scenario(Receivers(xy, ids, demand_j=demand), max_accel=3, **settings)
    trajectory = Trajectory.through(scenario.settings.altitude, xy if stops is None else stops, hovers, 5, 3)
    scenario = scenario.with_settings(duration=trajectory.duration)
    return Plan.evaluate(scenario, trajectory, 1.1 * Plan.evaluate(scenario, trajectory, 1).score)


def along(plan, rate=20):
    """The times and positions of a perfect flight of the plan."""
    times = np.linspace(0, plan.duration, round(plan.duration * rate) + 1)
    return T0 + times, plan.trajectory.sample(times)[0]


def whole_flight(plan, rate=10, lag=0.0):
    """Standing, climbing, going to the start, flying the plan from T0, and landing."""
    first, last = plan.trajectory.positions[0], plan.trajectory.end_positions[-1]
    times, flown = along(plan, rate)
    launch, end = first + np.array([-6, 4, 0]), times[-1]
    knots = [T0 - 14, T0 - 11, T0 - 7, T0 - 3, *times, end + 1, end + 6, end + 8]
    places = np.vstack([launch * [1, 1, 0], launch * [1, 1, 0], launch, first, flown, last, [last * [1, 1, 0]] * 2])
    stamps = np.arange(knots[0], knots[-1], 1 / rate)
    return stamps, np.column_stack([np.interp(stamps - lag, knots, column) for column in places.T])


class Bag:
    """Messages are written in the order of `at`, which is their stamp unless given, on a recorder's own clock."""

    def __init__(self):
        self.entries = []

    def add(self, topic, content, at=None):
        at = content.header.stamp.sec + content.header.stamp.nanosec * 1e-9 if at is None else at
        self.entries.append((at, topic, content))
        return self

    def poses(self, stamps, positions, topic="/pose", at=None, **options):
        for stamp, xyz, moment in zip(stamps, positions, stamps if at is None else at, strict=True):
            self.add(topic, pose(stamp, xyz, **options), moment)
        return self

    def switch(self, stamp, on, plan_time=0.0, topic="/transmitter", at=None):
        return self.add(topic, message("uavwpt_msgs/Transmitter", header(stamp), on, float(plan_time)), at)

    def plan(self, plan, stamp=T0 - 20, topic="/active_path", at=None):
        path = plan.trajectory
        rows = zip(path.start_times, path.durations, path.positions, path.velocities, path.accelerations, strict=True)
        segments = [
            message("uavwpt_msgs/Segment", 1, start, duration, point(p), point(v, "Vector3"), point(a, "Vector3"))
            for start, duration, p, v, a in rows
        ]
        fields = segments, True, list(plan.energy_j), plan.energies, plan.score, plan.upper_bound, plan_to_json(plan)
        return self.add(topic, message("uavwpt_msgs/TimedPath", header(stamp), *fields), at)

    def job(self, plan, stamp=T0 - 20):
        fields = [], True, plan.duration, list(plan.energy_j), plan.energies, plan.score, 1.0, plan_to_json(plan)
        return self.add("/job_plan", message("uavwpt_msgs/JobPlan", header(stamp), *fields))

    def receivers(self, stamp, ids, xy, geodetic=False):
        items = [
            message("uavwpt_msgs/Receiver", name, point([x, y, 0]), geodetic, x, y, -1.0)
            for name, (x, y) in zip(ids, xy, strict=True)
        ]
        return self.add("/receivers", message("uavwpt_msgs/ReceiverArray", header(stamp), items))

    def write(self, folder, storage="mcap", compression="none", part=slice(None)):
        writer = Writer(folder, version=9, storage_plugin=StoragePlugin[storage.upper()])
        writer.set_compression(CompressionMode[compression.upper()], CompressionFormat.ZSTD)
        connections = {}
        with writer:
            for index, (at, topic, content) in list(enumerate(sorted(self.entries, key=lambda entry: entry[0])))[part]:
                kind = content.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=store())
                writer.write(
                    connections[topic], round(at * 1e9) + 17 * 10**17 + index, store().serialize_cdr(content, kind)
                )
        return folder


def executor_bag(plan, positions=None, namespace=""):
    """As the executor records a flight with no pause."""
    stamps, exact = along(plan)
    bag = Bag().plan(plan, topic=f"{namespace}/active_path")
    bag.poses(stamps, exact if positions is None else positions, f"{namespace}/plan_pose")
    bag.switch(T0, True, topic=f"{namespace}/transmitter")
    return bag.switch(stamps[-1], False, plan.duration, f"{namespace}/transmitter")


def drone_track(plan, drone, sortie=None, rate=10):
    """The job's times, and where a drone is then: it stands for 4 s before and after each flight."""
    flights = [flight for flight in plan.flights if flight.drone == drone and sortie in (None, flight.sortie)]
    times = np.arange(flights[0].start_s - 4, flights[-1].end_s + 4, 1 / rate)
    positions = flights[0].trajectory.sample(times - flights[0].start_s)[0]
    for flight in flights[1:]:
        positions[times > flight.start_s] = flight.trajectory.sample(times[times > flight.start_s] - flight.start_s)[0]
    return times, positions


def fleet_bag(plan, drones=(0, 1), start=T0, bag=None, offset=(0, 0, 0)):
    """As executors record a job whose time 0 has the stamp `start`."""
    bag = bag or Bag().job(plan, start - 20)
    for drone in drones:
        times, positions = drone_track(plan, drone)
        bag.poses(start + times, positions + offset, f"/d{drone}/plan_pose")
        for flight in [flight for flight in plan.flights if flight.drone == drone]:
            on, duration = start + flight.path_start_s, flight.path.duration
            bag.plan(one_path(plan, flight), on - 3, f"/d{drone}/active_path")
            bag.switch(on, True, 0, f"/d{drone}/transmitter")
            bag.switch(on + duration, False, duration, f"/d{drone}/transmitter")
    return bag


def write_ulog(
    path, stamps, enu, origin=None, home_z=None, topic="vehicle_local_position", armed_row=1, more=(), **columns
):
    """`origin` is latitude, longitude and elevation, once or for each pose. `columns` are bytes; `more` is tables."""
    north, east, down = enu[:, 1], enu[:, 0], -enu[:, 2]
    fields = {"uint64_t timestamp": np.rint(stamps * 1e6), "float x": north, "float y": east, "float z": down}
    places = np.broadcast_to(np.nan if origin is None else origin, (len(stamps), 3)).T
    fields |= dict(zip(("double ref_lat", "double ref_lon", "float ref_alt"), places, strict=True))
    tables = {topic: fields | {f"uint8_t {name}": values for name, values in columns.items()}}
    if home_z is not None:  # set on arming, and again after landing elsewhere
        times = np.rint(stamps[[0, armed_row, -2, -1]] * 1e6)
        tables["home_position"] = {"uint64_t timestamp": times[[1, 3]], "float z": [-home_z, 7.0]}
        tables["vehicle_status"] = {"uint64_t timestamp": times[:3], "uint8_t arming_state": [1, 2, 1]}
    tables |= dict(more)
    codes = {"uint64_t": "<u8", "float": "<f4", "double": "<f8", "uint8_t": "u1"}

    def record(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    data = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    data += [record("F", f"{name}:{';'.join(table)};".encode()) for name, table in tables.items()]
    data += [record("A", struct.pack("<BH", 0, key) + name.encode()) for key, name in enumerate(tables)]
    for key, table in reversed(list(enumerate(tables.values()))):
        rows = np.rec.fromarrays([np.asarray(values).astype(codes[name.split()[0]]) for name, values in table.items()])
        data += [record("D", struct.pack("<H", key) + row.tobytes()) for row in rows]
    path.write_bytes(b"".join(data))
    return path


class Analyzer:
    """Runs the command in a scratch folder."""

    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys

    def __call__(self, log, *flags, **files):
        """The JSON that it writes."""
        assert self.run(log, *flags, "-o", self.folder / "result.json", **files) == 0, self.err
        return json.loads((self.folder / "result.json").read_text())

    def refusal(self, log, *flags, **files):
        """The one line with which it stops."""
        assert self.run(log, *flags, **files) == 2
        (line,) = [line for line in self.err.splitlines() if line.startswith("uavwpt: error:")]
        assert self.err.endswith(line + "\n")
        return line

    def run(self, log, *flags, plan=None, receivers=None):
        logs = [
            each.write(self.folder / f"bag{len(list(self.folder.iterdir()))}") if isinstance(each, Bag) else each
            for each in (log if isinstance(log, list) else [log])
        ]
        if plan is not None:
            write_plan(plan, self.folder / "plan.json")
            flags = (*flags, "--plan", self.folder / "plan.json")
        if receivers is not None:
            (self.folder / "site.csv").write_text(receivers, "utf-8")
            flags = (*flags, "--receivers", self.folder / "site.csv")
        code = main(["analyze", *map(str, [*logs, *flags])])
        self.out, self.err = self._capsys.readouterr()
        return code


SITE_CSV = "id,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in zip(IDS, SITE, strict=True))


def recorded_flight(folder):
    plan = site_plan(harvester="0.5")
    stamps, positions = whole_flight(plan, lag=0.5)
    bag = Bag().plan(plan, T0 - 14, "/uav/active_path").poses(stamps, positions, "/uav/plan_pose")
    bag.plan(site_plan(power_dbm=30), T0, "/uav/timed_path")
    bag.switch(T0, True, topic="/uav/transmitter").switch(T0 + plan.duration, False, plan.duration, "/uav/transmitter")
    return bag.write(folder / "bag"), stamps[-1]
