"""A private ROS graph for one test: nodes in this process or as real ones, and a probe to talk to them."""

import os
import signal
import subprocess
import sys
import time
import uuid

import rclpy
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from uavwpt_planner.nodes.messages import LATCHED

PATIENCE_S = 60

# Domains up to 101 keep clear of the ephemeral ports. A namespace for each test separates runs that share one.
os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 80)
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
for variable in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(variable, None)


class Graph:
    """Everything spins on the test's own thread, inside `until`. Topic names are relative to `namespace`."""

    def __init__(self, folder):
        self.folder = folder
        self.namespace = f"/test_{uuid.uuid4().hex[:8]}"
        os.environ["ROS_LOG_DIR"] = str(folder / "ros_log")
        self.context = rclpy.Context()
        self.context.init(args=[])
        self.executor = SingleThreadedExecutor(context=self.context)
        self.nodes, self.processes = [], []
        self.probe = self.add(lambda **options: rclpy.create_node("probe", **options))

    def add(self, node_class, remap=None, below="", **parameters):
        """A node in this process. Its class passes keyword arguments on to `rclpy.node.Node`."""
        node = node_class(
            context=self.context,
            namespace=self.namespace + below,
            cli_args=["--ros-args", *_pairs("-r", remap or {})],
            parameter_overrides=[Parameter(name, value=value) for name, value in parameters.items()],
        )
        self.nodes.append(node)
        self.executor.add_node(node)
        return node

    def start(self, module, remap=None, below="", **parameters):
        """`uavwpt_planner.nodes.<module>` as a real process, in a namespace `below` the test's."""
        words = [*_pairs("-r", {"__ns": self.namespace + below, **(remap or {})}), *_pairs("-p", parameters)]
        main = f"import sys; from uavwpt_planner.nodes.{module} import main; sys.exit(main())"
        return self.run([sys.executable, "-c", main, "--ros-args", *words])

    def run(self, command, **options):
        """Any process, ended with the test. Its output is in the file `process.log`."""
        log = self.folder / f"process_{len(self.processes)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True, **options
            )
        process.log = log
        self.processes.append(process)
        return process

    def interrupt(self, process):
        """Ctrl-C, as a terminal sends it; gives the exit code."""
        os.killpg(process.pid, signal.SIGINT)
        return process.wait(PATIENCE_S)

    def until(self, condition, timeout=PATIENCE_S):
        """Spin until `condition()` is true, and return it."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            assert time.monotonic() < deadline, f"still waiting after {timeout} s"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def listen(self, message_type, topic, qos=LATCHED):
        """A list that fills with the topic's messages."""
        heard = []
        self.probe.create_subscription(message_type, topic, heard.append, qos)
        return heard

    def publisher(self, message_type, topic, qos=LATCHED, subscribers=0):
        """A publisher, once that many subscriptions have matched it."""
        publisher = self.probe.create_publisher(message_type, topic, qos)
        self.until(lambda: publisher.get_subscription_count() >= subscribers)
        return publisher

    def result(self, future):
        self.until(future.done)
        return future.result()

    def call(self, service_type, name, request=None):
        client = self.probe.create_client(service_type, name)
        self.until(client.service_is_ready)
        return self.result(client.call_async(request or service_type.Request()))

    def set(self, node_name, **values):
        """Set parameters through the node's service; gives the result, with `successful` and `reason`."""
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        request = SetParametersAtomically.Request(parameters=parameters)
        return self.call(SetParametersAtomically, f"{node_name}/set_parameters_atomically", request).result

    def close(self):
        for process in self.processes:
            if process.poll() is None:
                try:
                    self.interrupt(process)
                except subprocess.TimeoutExpired:
                    os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
            print(process.log.read_text())  # shown when the test fails
        for node in reversed(self.nodes):
            node.destroy_node()
        self.executor.shutdown(timeout_sec=0)
        self.context.try_shutdown()


def _pairs(flag, values):
    return [word for name, value in values.items() for word in (flag, f"{name}:={value}")]
