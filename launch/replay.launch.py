"""`ros2 bag play` into the simulator, with the topics that `uavwpt analyze` would choose."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnProcessIO

from launch import LaunchDescription
from uavwpt_planner.nodes.launching.arguments import common_arguments, declare_arguments, node_parameters
from uavwpt_planner.nodes.launching.processes import ask, failing_with_any_process, node, process, viewer
from uavwpt_planner.nodes.settings import SIMULATOR_SPECS

SPECS = [spec for spec in SIMULATOR_SPECS if spec.name not in ("follow_pose", "use_transmitter", "time_scale")]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="the bag's folder or file"),
            DeclareLaunchArgument("topic", default_value="", description="its PoseStamped topic; found if empty"),
            DeclareLaunchArgument("rate", default_value="1.0", description="how many times faster to play it"),
            # The bag's topics are moved here too, so that a replay never switches a real transmitter on.
            *common_arguments(namespace="replay"),
            *declare_arguments(SPECS),
            OpaqueFunction(function=replay),
        ]
    )


def replay(context) -> list:
    given = context.launch_configurations
    bag = Path(given["bag"]).expanduser()
    parameters = node_parameters(context, "simulator", SPECS)
    survey = ask("replay", bag=str(bag), topic=given["topic"], parameters=list(parameters))
    topics = survey["topics"]
    if not given["max_gap"]:  # the steps of a slow log are not gaps
        parameters["max_gap"] = max(parameters["max_gap"], 2.5 * survey["pose_interval_s"])
    simulator = node(
        "simulator",
        namespace=given["namespace"],
        parameters=[parameters | {"follow_pose": True, "use_transmitter": "transmitter" in topics}],
        output="screen",
        vital=True,
    )
    prefix = f"/{given['namespace'].strip('/')}".rstrip("/")
    remaps = [f"{recorded}:={prefix}/{name}" for name, recorded in topics.items()]
    play = ["ros2", "bag", "play", str(bag), "--rate", given["rate"], "--delay", "5", "--disable-keyboard-controls"]
    waiting = [process([*play, "--topics", *topics.values(), "--remap", *remaps], name="player", output="screen")]

    def start_playing(event) -> ExecuteProcess | None:
        """Once the simulator has said anything it is listening, and the delay leaves time for discovery."""
        return waiting.pop() if waiting else None

    handler = OnProcessIO(target_action=simulator, on_stdout=start_playing, on_stderr=start_playing)
    return [RegisterEventHandler(handler), simulator, *viewer(context), failing_with_any_process()]
