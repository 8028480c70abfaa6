import pytest
from support.logs import site_plan

from uavwpt_planner.cli.main import main
from uavwpt_planner.formats.plan_file import write_plan


@pytest.fixture
def plan_file(tmp_path):
    write_plan(site_plan(), tmp_path / "plan.json")
    return str(tmp_path / "plan.json")


@pytest.mark.parametrize(("name", "start"), [("a.html", b"<!doctype"), ("a.PNG", b"\x89PNG")])
def test_the_suffix_picks_the_format(plan_file, tmp_path, name, start):
    assert main(["report", plan_file, "-o", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_bad_requests_name_the_cause_and_leave_an_old_report_whole(plan_file, tmp_path, capsys):
    old = tmp_path / "old.html"
    old.write_text("old")
    (tmp_path / "flight.json").write_text('{"format": "uavwpt-flight"}')
    for source, target, cause in (
        (plan_file, "a.pdf", ".html, .png, .svg"),
        (plan_file, "missing/a.html", "cannot write"),
        (tmp_path / "flight.json", "old.html", "not a plan file"),
        (tmp_path, "old.html", "uavwpt analyze"),
    ):
        assert main(["report", str(source), "-o", str(tmp_path / target)]) == 2
        assert cause in capsys.readouterr().err
    assert old.read_text() == "old"
