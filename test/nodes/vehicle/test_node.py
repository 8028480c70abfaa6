import pytest
from geometry_msgs.msg import PoseStamped
from mavros_msgs.msg import State
from mavros_msgs.srv import SetMode

from uavwpt_planner import InputError
from uavwpt_planner.nodes.messages import SENSOR, xyz
from uavwpt_planner.nodes.vehicle.node import Vehicle


def test_each_vehicle_stands_on_its_pad_and_answers_in_real_time(ros):
    ros.add(Vehicle, vehicles="a,b", pads="0,0;8,-3")
    poses, states = ros.listen(PoseStamped, "b/mavros/local_position/pose", SENSOR), ros.listen(State, "b/mavros/state")
    assert xyz(ros.until(lambda: poses)[-1].pose.position) == (8, -3, 0)
    ros.call(SetMode, "b/mavros/set_mode", SetMode.Request(custom_mode="POSCTL"))
    ros.until(lambda: states and states[-1].mode == "POSCTL")


def test_it_needs_a_pad_for_each(ros):
    with pytest.raises(InputError, match="2 vehicles need as many pads"):
        ros.add(Vehicle, vehicles="a,b")
