"""`ros2 bag play` into the simulator, with the topics that `uavwpt analyze` would choose."""

import json
import subprocess
from pathlib import Path

from ament_index_python.packages import get_package_prefix
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessIO
from launch_ros.actions import Node

from launch import LaunchDescription
from uavwpt_planner.model.errors import InputError
from uavwpt_planner.nodes.launching.arguments import PACKAGE, declare_arguments, node_parameters, viewer
from uavwpt_planner.nodes.settings import SIMULATOR_SPECS

SPECS = [spec for spec in SIMULATOR_SPECS if spec.name not in ("follow_pose", "use_transmitter", "time_scale")]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="the bag's folder or file"),
            DeclareLaunchArgument("topic", default_value="", description="its PoseStamped topic; found if empty"),
            DeclareLaunchArgument("rate", default_value="1.0", description="how many times faster to play it"),
            DeclareLaunchArgument("config", default_value="", description="a parameter file, or a --config file"),
            # The bag's topics are moved here too, so that a replay never switches a real transmitter on.
            DeclareLaunchArgument("namespace", default_value="replay", description="namespace of all topics"),
            *declare_arguments(SPECS),
            OpaqueFunction(function=replay),
            *viewer(),
        ]
    )


def replay(context) -> list:
    given = context.launch_configurations
    bag = Path(given["bag"]).expanduser()
    parameters = node_parameters(context, "simulator", SPECS)
    survey = survey_bag(bag, given["topic"], parameters)
    topics = survey["topics"]
    if not given["max_gap"]:  # the steps of a slow log are not gaps
        parameters["max_gap"] = max(parameters["max_gap"], 2.5 * survey["pose_interval_s"])
    simulator = Node(
        package=PACKAGE,
        executable="simulator",
        namespace=given["namespace"],
        parameters=[parameters | {"follow_pose": True, "use_transmitter": "transmitter" in topics}],
        output="screen",
        on_exit=Shutdown(),
    )
    prefix = f"/{given['namespace'].strip('/')}".rstrip("/")
    remaps = [f"{recorded}:={prefix}/{name}" for name, recorded in topics.items()]
    play = ["ros2", "bag", "play", str(bag), "--rate", given["rate"], "--delay", "5", "--disable-keyboard-controls"]
    waiting = [ExecuteProcess(cmd=[*play, "--topics", *topics.values(), "--remap", *remaps], output="screen")]

    def start_playing(event) -> ExecuteProcess | None:
        """Once the simulator has said anything it is listening, and the delay leaves time for discovery."""
        return waiting.pop() if waiting else None

    handler = OnProcessIO(target_action=simulator, on_stdout=start_playing, on_stderr=start_playing)
    return [RegisterEventHandler(handler), simulator]


def survey_bag(bag: Path, topic: str, parameters: dict) -> dict:
    """With the Python that runs the nodes: `ros2 launch` uses the system's, which may lack the bag reader."""
    script = Path(get_package_prefix(PACKAGE)) / "lib" / PACKAGE / "simulator"
    python = script.read_text().splitlines()[0].removeprefix("#!").split()
    command = [*python, "-m", f"{PACKAGE}.nodes.launching.replaying", str(bag), topic, *parameters]
    answer = subprocess.run(command, stdout=subprocess.PIPE).stdout
    survey = json.loads(answer) if answer else {"error": f"{bag} could not be read"}
    if "error" in survey:
        raise InputError(survey["error"])
    return survey
