"""The model vehicle behind MAVROS's names, as a node that a test steps itself."""

from rcl_interfaces.srv import ListParameters
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Range

from support.ardupilot_model import ArduPilot
from support.px4_model import Px4
from uavwpt_planner.nodes.vehicle.mavros import MavrosStandIn


class Vehicle(Node, MavrosStandIn):
    def __init__(self, prefix="mavros", px4=None, **options):
        Node.__init__(self, "vehicle", start_parameter_services=False, **options)
        MavrosStandIn.__init__(self, self, prefix, px4 or Px4())
        if isinstance(px4, ArduPilot):
            self._topics["range"] = self.create_publisher(Range, f"{prefix}/rangefinder_pub", qos_profile_sensor_data)
            self.create_service(ListParameters, f"{prefix}/param/list_parameters", self._list_parameters)

    def report(self):
        if "range" in self._topics and self.px4.true_ground is not None:
            slant = (self.px4.range or 0.1) / self.px4.up[2]
            self.send("range", Range(min_range=0.2, max_range=12.0, range=slant))
        super().report()

    def _switch_output(self, request, response):
        if request.command == 22 and request.frame == 3:
            self.px4.command("take-off", request.z)
        elif request.command != 511:
            return super()._switch_output(request, response)
        elif self.px4.requested is not None:
            self.px4.requested[int(request.param1)] = 1e6 / request.param2
        return response

    def _list_parameters(self, _, response):
        response.result.names = list(self.px4.parameters)
        return response
