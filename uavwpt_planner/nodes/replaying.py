"""Which of a bag's topics to play into the simulator."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from pathlib import Path

from ..analysis.timeline import typical_interval
from ..formats.bag_storage import open_bag
from ..formats.bag_topics import POSE, companions, is_plan_pose, pose_topic
from ..formats.bags import read_bag
from ..model.errors import InputError, warn
from ..model.track import Remarks


def replayed_topics(bag: Path, wanted: str | None, parameters: Collection[str]) -> dict[str, str]:
    """The recorded topic for each of the simulator's inputs. Files in `parameters` replace what the bag holds."""
    if not bag.exists():
        raise InputError(f"there is no bag at {bag}")
    with open_bag(bag, Remarks()) as files:
        counts = sum((Counter(file.counts) for file in files), Counter())
    pose = pose_topic(counts, wanted, str(bag))
    if pose.type != POSE:
        raise InputError(f"the simulator follows PoseStamped, and {pose.name} is {pose.type}; use uavwpt analyze")
    found = companions(counts, pose)
    if "gp_origin" in found and not is_plan_pose(pose):
        warn(f"{pose.name} is taken to be in the plan's frame; only uavwpt analyze places it by its origin")
    topics = {
        "pose": pose,
        "transmitter": found.get("transmitter"),
        "timed_path": None if "plan_file" in parameters else found.get("active_path", found.get("timed_path")),
        "receivers": None if "receivers_file" in parameters else found.get("receivers"),
    }
    if not (topics["timed_path"] or topics["receivers"] or {"plan_file", "receivers_file"} & set(parameters)):
        raise InputError(f"{bag} holds neither a plan nor receivers; give plan_file or receivers_file")
    return {name: topic.name for name, topic in topics.items() if topic is not None}


def pose_interval(bag: Path, topic: str) -> float:
    """Typical seconds between the poses on `topic`."""
    return typical_interval(read_bag(bag, topic).poses())
