"""An operator's call as a service."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node
from std_srvs.srv import Trigger

from ..model.errors import InputError


def serve(node: Node, name: str, action: Callable[[], str]) -> None:
    """The answer is what `action` returns, or the `InputError` that it raises."""

    def respond(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            response.message, response.success = action(), True
        except InputError as error:
            response.message = str(error)
            node.get_logger().warning(f"{name} refused: {error}")
        return response

    node.create_service(Trigger, f"~/{name}", respond)
