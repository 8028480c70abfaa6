"""ROS 2 nodes, a folder each, and what they share. The only part of the package that imports ROS."""

import sys
from importlib import import_module


def start(name: str, args: list[str] | None = None) -> int:
    """Run a node as a process. ROS is imported only here, so that its absence is one line and not a traceback."""
    try:
        run, module = import_module(".run", __name__).run, import_module(f".{name}.node", __name__)
    except ImportError as error:
        mavros = "install MAVROS: apt install ros-$ROS_DISTRO-mavros"
        remedy = mavros if "mavros_msgs" in str(error) else "source ROS 2 and a workspace in which uavwpt is built"
        print(f"the {name} cannot start: {error}; {remedy}", file=sys.stderr)
        return 2
    return int(run(getattr(module, name.title().replace("_", "")), args))
