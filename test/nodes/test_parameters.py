import pytest
from rcl_interfaces.srv import DescribeParameters
from rclpy.node import Node

from uavwpt_planner.model.errors import InputError
from uavwpt_planner.model.settings import Settings
from uavwpt_planner.nodes.parameters import Parameters


class Configured(Node):
    def __init__(self, **options):
        super().__init__("configured", **options)
        self.changes = []
        self.settings = Parameters(self, Settings, self.changes.append, read_only={"seed"})


def test_values_are_taken_as_people_type_them(ros):
    node = ros.add(Configured, duration=60, speed="3.5", start=[-3, 4], end="1.5,2", harvester=0.5, fence="")
    assert node.settings.value == Settings(duration=60, speed=3.5, start=(-3, 4), end=(1.5, 2), harvester="0.5")


def test_an_optional_setting_can_be_set_and_unset_again(ros):
    node = ros.add(Configured)
    assert node.settings.value == Settings()
    assert ros.set("configured", max_accel=3).successful
    assert node.settings.value.max_accel == 3
    assert ros.set("configured", max_accel="").successful
    assert node.settings.value.max_accel is None
    ros.until(lambda: node.changes == [{"max_accel"}] * 2)


def test_a_bad_value_is_refused_by_name_and_changes_nothing(ros):
    node = ros.add(Configured, speed=4)
    for name, value in [
        ("speed", -1.0),
        ("speed", -1),
        ("speed", ""),
        ("speed", float("nan")),
        ("duration", 0),
        ("method", "best"),
        ("origin", [95.0, 0.0]),
        ("start", [1.0]),
        ("seed", 2),
    ]:
        result = ros.set("configured", altitude=9.0, **{name: value})
        assert not result.successful
        assert name in result.reason
    assert "frequency_mhz" in ros.set("configured", tx_gain_dbi=3).reason
    assert "deleted" in ros.set("configured", duration=None).reason
    assert node.settings.value == Settings(speed=4)
    assert node.changes == []


@pytest.mark.parametrize("value", [-2.0, -2, "fast"])
def test_a_bad_value_at_start_up_is_an_input_error(ros, value):
    with pytest.raises(InputError, match="speed"):
        ros.add(Configured, speed=value)


def test_every_parameter_is_described_with_its_range(ros):
    ros.add(Configured)
    names = [spec.name for spec in Settings.specs()]
    reply = ros.call(DescribeParameters, "configured/describe_parameters", DescribeParameters.Request(names=names))
    for spec, descriptor in zip(Settings.specs(), reply.descriptors, strict=True):
        assert spec.help in descriptor.description
        assert spec.unit in descriptor.description
        ranges = [*descriptor.floating_point_range, *descriptor.integer_range]
        expected = [(spec.low, spec.high)] if spec.kind in ("float", "int") else []
        assert [(limits.from_value, limits.to_value) for limits in ranges] == expected
