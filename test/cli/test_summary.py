from support.hand_jobs import hand_job
from support.surveys import SANTIAGO, saved, survey

from uavwpt_planner import read_plan
from uavwpt_planner.cli.main import main
from uavwpt_planner.cli.summary import summary
from uavwpt_planner.model.battery import flight_battery
from uavwpt_planner.model.separation import closest_approach


def test_a_survey_in_a_map_grid_is_said_to_be_where_it_is_and_is_exported_there(tmp_path, capsys):
    site, plan = saved(tmp_path, survey("who,u,v", "{name},{e},{n}", 32719, SANTIAGO)), tmp_path / "plan.json"
    flags = ["--duration", "30", "--columns", "x=u,y=v", "-o", str(plan)]
    assert main(["plan", str(site), "--crs", "EPSG:32719", *flags]) == 0
    assert "42.0 m east to west by 57.0 m north to south, at 33.44990 S, 70.65990 W" in capsys.readouterr().out
    assert read_plan(plan).scenario.settings.crs == "EPSG:32719"
    assert main(["export", str(plan), "-o", str(tmp_path / "mission.waypoints")]) == 0
    assert "-33.4" in (tmp_path / "mission.waypoints").read_text()
    assert main(["plan", str(site), *flags]) == 0
    assert "in local metres" in capsys.readouterr().out


def test_a_job_is_told_flight_by_flight():
    plan = hand_job()
    lines = {line[:14].strip(): line for line in summary(plan).splitlines()}
    assert "3 by 2 drones" in lines["Flights"]
    assert f"{closest_approach(plan.flights).distance_m:.2f} m" in lines["Closest"]
    assert "5 hovers for 32.0 s" in lines["Paths"]
    for flight in plan.flights:
        assert f"{flight_battery(plan.scenario, flight).total_wh / 4:.1%}" in lines[flight.name]
