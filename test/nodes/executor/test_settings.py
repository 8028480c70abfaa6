"""The files in config/ stay in step with the executor."""

import yaml
from support.checkout import ROOT
from support.rig import Rig

from uavwpt_planner.nodes.executor.settings import SET_BY_LAUNCH, ExecutorSettings

CONFIG = ROOT / "config"


def test_the_parameter_file_has_every_parameter_but_the_launch_files_own_at_its_default_with_its_help():
    text = (CONFIG / "executor.yaml").read_text()
    specs = [spec for spec in ExecutorSettings.specs() if spec.name not in SET_BY_LAUNCH]
    defaults = {spec.name: "" if spec.default is None else spec.default for spec in specs}
    assert yaml.safe_load(text)["/**/executor"]["ros__parameters"] == defaults
    assert [spec.name for spec in specs if f"# {spec.help}" not in text] == []


def test_the_px4_parameters_make_a_vehicle_on_px4s_defaults_pass_the_checks():
    rows = [line.split("\t") for line in (CONFIG / "px4.params").read_text().splitlines() if not line.startswith("#")]
    rig = Rig()
    rig.px4.parameters |= {"COM_OBL_RC_ACT": 0} | {name: float(value) for _, _, name, value, _ in rows}
    assert rig.run(1).clear().tuning.stream_timeout.value == 1
