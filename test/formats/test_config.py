from pathlib import Path

import pytest
from support.surveys import saved

from uavwpt_planner import InputError, InputWarning, load_scenario
from uavwpt_planner.formats.config import read_config

EXAMPLES = Path(__file__).parents[2] / "examples"


def config(folder, text):
    return read_config(saved(folder, text, "job.yaml"))


def test_flat_settings_get_their_types(tmp_path):
    text = "duration: 1e2\nmax-accel: '3'\nstart: [-3, 4]\nend: 1,2\nseed: 010\nharvester: 0.5\nfence:\n"
    expected = {"duration": 100, "max_accel": 3, "start": (-3, 4), "end": (1, 2), "seed": 10, "harvester": "0.5"}
    assert config(tmp_path, text) == expected | {"fence": None}


def test_a_ros_file_gives_the_planners_parameters_over_the_wildcards(tmp_path):
    text = """
    /**: {ros__parameters: {speed: 2, altitude: 7, use_sim_time: true}}
    uav0:
      planner: {ros__parameters: {speed: 3, max_accel: "", frame_id: map}}
      executor: {ros__parameters: {speed: 9}}
    """
    assert config(tmp_path, text) == {"speed": 3, "altitude": 7, "max_accel": None}


def test_a_misspelt_ros_parameter_is_named(tmp_path):
    with pytest.warns(InputWarning, match="did you mean altitude"):
        assert config(tmp_path, "planner: {ros__parameters: {altitde: 7}}") == {}


def test_named_files_are_found_beside_the_config(tmp_path):
    fence = saved(tmp_path, "{}", "field.plan")
    assert config(tmp_path, "fence: field.plan\nharvester: other.csv") == {
        "fence": str(fence),
        "harvester": "other.csv",
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("duraton: 60", "did you mean duration"),
        ("duration: 1:30", "duration must be a finite number"),
        ("speed: 2,5", "speed must be a finite number"),
        ("speed:", "speed has no value"),
        ("max_accel: 1\nmax-accel: 2", "given twice"),
        ("- 60", "settings by name"),
        ("speed: 1\nplanner: {ros__parameters: {}}", "speed stands outside"),
        ("a/planner: {ros__parameters: {}}\nb/planner: {ros__parameters: {}}", "one section"),
    ],
)
def test_mistakes_are_named_with_the_file(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"job.yaml.*{cause}"):
        config(tmp_path, text)


@pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")
def test_the_vineyard_example_loads_without_a_warning():
    scenario = load_scenario(EXAMPLES / "vineyard.csv", **read_config(EXAMPLES / "vineyard.yaml"))
    assert (len(scenario.receivers), len(scenario.zones), scenario.harvester.kind) == (10, 3, "table")
    assert scenario.demand_j.max() == pytest.approx(0.012)
    assert scenario.airspace.contains(scenario.settings.home)
