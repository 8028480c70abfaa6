"""The model vehicle behind MAVROS's names, as a node that a test steps itself."""

from rclpy.node import Node

from support.px4_model import Px4
from uavwpt_planner.nodes.vehicle.mavros import MavrosStandIn


class Vehicle(Node, MavrosStandIn):
    def __init__(self, prefix="mavros", px4=None, **options):
        Node.__init__(self, "vehicle", start_parameter_services=False, **options)
        MavrosStandIn.__init__(self, self, prefix, px4 or Px4())
