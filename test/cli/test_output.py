import shutil
from pathlib import Path

import pytest
from support.logs import executor_bag

from uavwpt_planner import read_plan
from uavwpt_planner.cli.main import main

PLAN = "plan vineyard.csv --config vineyard.yaml --method single-hover"


@pytest.fixture(autouse=True)
def planned_vineyard(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    assert main(f"{PLAN} -o vineyard.json".split()) == 0


@pytest.mark.parametrize(
    "command",
    [
        f"{PLAN} -o illustrative-harvester.csv",
        "export vineyard.json -o vineyard.csv",
        "export vineyard.json -o vineyard-fence.geojson",
        "analyze bag -o vineyard.csv",
        "analyze bag --config vineyard.yaml -o illustrative-harvester.csv",
    ],
)
def test_no_file_that_the_job_came_from_is_written_over(command, capsys):
    executor_bag(read_plan("vineyard.json")).write(Path("bag"))
    target = Path(command.split()[-1])
    before = target.read_bytes()
    assert main(command.split()) == 2
    assert "will not write over" in capsys.readouterr().err
    assert target.read_bytes() == before


@pytest.mark.parametrize("name", ["map.csv", "map.kml", "map.geojson"])
def test_an_earlier_export_or_another_file_is_replaced(name):
    Path(name).write_text("old")
    assert [main(["export", "vineyard.json", "-o", name]) for _ in range(2)] == [0, 0]
    assert "frost-mast" in Path(name).read_text() or "nearest_receiver" in Path(name).read_text()


def test_a_plan_named_like_a_mission_is_pointed_to_export(capsys):
    assert main(f"{PLAN} -o mission.plan".split()) == 0
    assert "uavwpt export" in capsys.readouterr().err
