from collections import Counter

import pytest
from support.logs import store

from uavwpt_planner.formats.logs.bag_salvage import Topic
from uavwpt_planner.formats.logs.bag_topics import COMPANIONS, DEFINITIONS, FIX, POSE, companions, pose_topic, typestore
from uavwpt_planner.model.errors import InputError

ODOMETRY = "nav_msgs/msg/Odometry"
MAVROS = {
    "/mavros/setpoint_position/local": POSE,
    "/mavros/vision_pose/pose": POSE,
    "/mavros/local_position/odom": ODOMETRY,
    "/mavros/local_position/pose": POSE,
    "/mavros/global_position/raw/fix": FIX,
    "/mavros/global_position/global": FIX,
}


def counts(topics):
    return Counter({Topic(name, kind): 100 for name, kind in topics.items()})


@pytest.mark.parametrize(
    ("topics", "expected"),
    [
        (MAVROS, "/mavros/local_position/pose"),
        (MAVROS | {"/uav/plan_pose": POSE, "/uav/plan_reference": POSE}, "/uav/plan_pose"),
        ({name: kind for name, kind in MAVROS.items() if kind == FIX}, "/mavros/global_position/global"),
        ({"/goal_pose": POSE, "/odom": ODOMETRY, "/amcl": "geometry_msgs/msg/PoseWithCovarianceStamped"}, "/odom"),
    ],
)
def test_the_vehicles_own_pose_is_found(topics, expected):
    assert pose_topic(counts(topics), None, "bag").name == expected


def test_equal_candidates_are_listed_and_one_can_be_chosen():
    two = counts({"/a/pose": POSE, "/b/pose": POSE})
    with pytest.raises(InputError, match=r"--topic from /a/pose \(PoseStamped, 100\), /b/pose"):
        pose_topic(two, None, "bag")
    with pytest.raises(InputError, match="no poses on /c; its pose topics are /a/pose"):
        pose_topic(two, "/c", "bag")
    assert pose_topic(two, "b/pose", "bag").name == "/b/pose"


def test_a_bag_without_poses_says_what_it_holds():
    held = counts({"/tf": "tf2_msgs/msg/TFMessage"})
    held[Topic("/pose", POSE)] = 0
    with pytest.raises(InputError, match=r"it holds /tf$"):
        pose_topic(held, None, "bag")


def test_each_vehicle_gets_the_topics_of_its_own_namespace():
    fleet = counts({f"/{uav}/{role}": kind for uav in ("a", "b") for role, kind in COMPANIONS.items()})
    found = companions(fleet, Topic("/b/mavros/local_position/pose", POSE))
    roles = [role for role, kind in COMPANIONS.items() if not kind.startswith("px4_msgs")]  # those go with PX4's poses
    assert {role: topic.name for role, topic in found.items()} == {role: f"/b/{role}" for role in roles}
    with pytest.raises(InputError, match="/a/transmitter and /b/transmitter"):
        companions(fleet, Topic("/pose", POSE))


def test_a_remapped_topic_is_known_by_its_type():
    found = companions(counts({"/rf": COMPANIONS["transmitter"], "/other": POSE}), Topic("/pose", POSE))
    assert {role: topic.name for role, topic in found.items()} == {"transmitter": "/rf"}


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_built_in_definitions_are_those_of_the_message_files(name):
    assert typestore([]).fielddefs[name][1] == store().fielddefs[name][1]


def test_a_definition_in_the_bag_comes_before_the_built_in_one():
    kind = COMPANIONS["transmitter"]
    newer = Topic("/transmitter", kind, "std_msgs/Header header\nfloat64 power_w\nbool on\nfloat64 plan_time_s")
    assert "power_w" in dict(typestore([newer]).fielddefs[kind][1])
