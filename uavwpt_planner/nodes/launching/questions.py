"""What to play from a bag into the simulator. The launch file runs this as a program, for its answer in JSON."""

from __future__ import annotations

import json
import sys
import warnings
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from ...analysis.timeline import typical_interval
from ...formats.logs.bag_storage import open_bag
from ...formats.logs.bag_topics import POSE, companions, is_plan_pose, pose_topic
from ...formats.logs.bags import read_bag
from ...model.errors import InputError, warn
from ...model.flight_log import Remarks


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


def main(bag: str, wanted: str, *parameters: str) -> int:
    try:
        topics = replayed_topics(Path(bag), wanted or None, parameters)
        interval = typical_interval(read_bag(Path(bag), topics["pose"]).poses())
    except InputError as error:
        print(json.dumps({"error": str(error)}))
        return 2
    print(json.dumps({"topics": topics, "pose_interval_s": interval}))
    return 0


if __name__ == "__main__":
    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    sys.exit(main(*sys.argv[1:]))
