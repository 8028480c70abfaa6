"""The web page, in real Chromium at the widths of a desktop and of a phone."""

import dataclasses

import numpy as np
import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait
from support.hand_jobs import hand_job
from support.logs import SITE, SITE_CSV, T0, Bag, along, fleet_bag, site_plan, whole_flight

from uavwpt_planner.model.battery import flight_battery
from uavwpt_planner.model.plan import Plan
from uavwpt_planner.model.separation import closest_approach
from uavwpt_planner.model.site.fence import CircleZone, PolygonZone
from uavwpt_planner.model.trajectory import Trajectory
from uavwpt_planner.report.page import report_page

HOSTILE = ["<b>x</b>", '"><img src=x onerror="document.title=1">' + "w" * 120, "=1+1 $x$ 传感器 שלום"]
UTM = np.array([493_200.0, 5_180_000.0])
LAYOUT_FAULTS = """
const faults = [], width = document.documentElement.clientWidth;
if (document.documentElement.scrollWidth > width) faults.push("scrolls sideways");
for (const card of document.querySelectorAll(".card, .headline > div")) {
  const edge = card.getBoundingClientRect(), boxes = [];
  for (const item of card.querySelectorAll("text, table, dd, li")) {
    const box = item.getBoundingClientRect();
    if (!box.width) continue;
    if (box.left < edge.left || box.right > edge.right) faults.push("sticks out: " + item.textContent);
    if (parseFloat(getComputedStyle(item).fontSize) < 11) faults.push("too small: " + item.textContent);
    if (item.tagName != "text") continue;
    if (boxes.some(b => b.left < box.right && box.left < b.right && b.top + 3 < box.bottom && box.top + 3 < b.bottom))
      faults.push("overlaps: " + item.textContent);
    boxes.push(box);
  }
}
return faults;
"""


class Page:
    def __init__(self, driver, folder):
        self.driver, self.path = driver, folder / "report.html"

    def show(self, plan=None, width=1280):
        if plan is not None:
            self.path.write_text(report_page(plan, "<i>plan</i>.json"), "utf-8")
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": width < 500}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.driver.get(self.path.as_uri())
        assert self.driver.get_log("browser") == []
        assert self.driver.execute_script("return performance.getEntriesByType('resource').length") == 0
        assert self.driver.execute_script(LAYOUT_FAULTS) == []

    def each(self, selector, expression="item.textContent"):
        script = f"return [...document.querySelectorAll(arguments[0])].map(item => {expression})"
        return self.driver.execute_script(script, selector)

    def discs(self, selector):
        """Rows of x, y and diameter on the screen."""
        boxes = np.array(self.each(selector, "(b => [b.x, b.y, b.width])(item.getBoundingClientRect())"))
        return boxes + boxes[:, 2:] * [0.5, 0.5, 0]

    @property
    def text(self):
        return self.driver.execute_script("return document.body.innerText")


@pytest.fixture
def page(driver, tmp_path):
    return Page(driver, tmp_path)


@pytest.mark.parametrize("width", [1280, 360])
def test_hostile_ids_stay_text_on_a_site_in_utm_coordinates(page, width):
    page.show(site_plan(xy=SITE + UTM, ids=HOSTILE, demand=[1e-3, 2e-3, 0]), width)
    assert sorted(page.each(".bars bdi")) == sorted(HOSTILE)
    assert page.each("b, img, h1 i") == []
    assert page.driver.title == "Charging plan: <i>plan</i>.json"
    assert page.each(".map .axis") == ["north of 5 180 000 (m)", "east of 493 200 (m)"]
    assert "<b>x</b>" in page.each(".map .name")


def test_the_map_is_to_scale_with_north_up_hovers_sized_by_time_and_receivers_coloured_by_energy(page):
    plan = site_plan((2, 8, 18))
    page.show(plan)
    hovers = page.discs(".area .hover")
    scale = (hovers[2, 0] - hovers[0, 0]) / SITE[2, 0]
    assert (hovers[:, :2] - hovers[0, :2]) / [scale, -scale] == pytest.approx(SITE, abs=0.05)
    assert hovers[:, 2] / hovers[0, 2] == pytest.approx([1, 2, 3], rel=0.05)
    fills = dict(page.each(".receiver", "[item.textContent.split(':')[0], item.getAttribute('fill')]"))
    lightness = [sum(bytes.fromhex(fills[name][1:])) for name in plan.energy_j]
    assert lightness == sorted(set(lightness), reverse=True)


def test_bars_stand_against_the_bound_in_proportion(page):
    plan = site_plan()
    page.show(plan)
    bars, bounds = (np.array(page.each(f".track .{kind}", "item.offsetWidth")) for kind in ("bar", "bound"))
    assert bars / bounds == pytest.approx(np.sort(plan.energies) / plan.upper_bound, rel=0.02)


@pytest.mark.parametrize("width", [1280, 360])
def test_a_thousand_receivers_are_all_there_and_a_tap_names_one(page, width):
    xy = np.random.default_rng(0).uniform(0, 300, (1000, 2))
    plan = site_plan(np.full(100, 5), xy, None, stops=xy[:100])
    page.show(plan, width)
    assert len(page.each(".receiver")) == len(page.each(".all bdi")) == 1000
    assert page.each(".receivers bdi") == sorted(plan.energy_j, key=plan.energy_j.get)[:6]
    assert page.path.stat().st_size < 600_000
    assert any("mean over" in key for key in page.each(".legend span"))
    mark = page.driver.find_elements(By.CSS_SELECTOR, ".receiver")[-1]
    mark.click()
    assert page.each(".readout")[0].startswith(min(plan.energy_j, key=plan.energy_j.get) + ": ")


def test_a_real_job_shows_its_harvester_demands_bound_battery_and_fences(page):
    plan = site_plan(demand_j=1e-3, harvester="logistic", objective="min-time", battery_wh=50, home=(-5, -5))
    zones = PolygonZone(True, [(-12, -12), (35, -12), (35, 30), (-12, 25)]), CircleZone(False, (14, 2), 3)
    scenario = dataclasses.replace(plan.scenario, zones=zones)
    plan = dataclasses.replace(plan, scenario=scenario, lower_bound_s=20.0)
    page.show(plan, 360)
    for fact in (f"{plan.demand_met:.1%}", "no plan is shorter than 20 s", "of 40.0 Wh usable", "logistic, up to"):
        assert fact in page.text
    assert f"{plan.battery.total_wh:.2f} Wh" in page.text
    assert {"keep in", "keep out", "home", "demand"} <= set(page.each(".legend span"))
    assert "Harvester" in page.each("h2")


def test_a_multi_hover_plan_has_no_path_and_says_that_it_cannot_be_flown(page):
    scenario = site_plan(method="multi-hover").scenario
    page.show(Plan.evaluate(scenario, Trajectory.hovering(5, SITE, [3, 4, 5]), 0.002))
    assert "cannot be flown" in page.each(".warnings")[0]
    assert (len(page.each(".area .hover")), page.each(".map .area .stroke")) == (3, [])


def test_one_receiver_that_harvests_nothing_still_makes_a_page(page):
    page.show(site_plan([9], [[0.0, 0.0]], ["only"], harvester="logistic:0.024,1e6,0.1"), 360)
    assert "nan" not in page.path.read_text("utf-8").lower()


@pytest.mark.parametrize("width", [1280, 360])
def test_a_flight_shows_its_track_its_shortfall_and_its_warnings(page, analyze, width):
    plan = site_plan(ids=HOSTILE)
    stamps, positions = along(plan)
    logged = (stamps < T0 + 5) | (stamps > T0 + 7)
    bag = Bag().plan(plan).poses(stamps[logged], positions[logged] + [0.5, 0, 1], "/<u>/plan_pose")
    bag.switch(T0, True).switch(T0 + 2, False, 2).switch(T0 + 3, True, 3).switch(stamps[-1], False)
    assert analyze.run(bag, "-o", page.path) == 0
    page.show(width=width)
    assert page.each("b, img, u") == []
    assert {"Where the shortfall arose", "Tracking error", "Speed", "Settings"} <= set(page.each("h2"))
    assert {"flown", "planned path", "paused"} <= set(page.each(".legend span"))
    assert page.each(".map .area .track", "item.getAttribute('d').split('M').length - 1") == [3]
    assert "gap in the poses" in page.each(".warnings")[0]


def test_a_flight_without_a_plan_shows_what_there_is(page, analyze):
    assert analyze.run(Bag().poses(*whole_flight(site_plan())), "-o", page.path, receivers=SITE_CSV) == 0
    page.show(width=360)
    assert "bound" not in page.text
    assert "Battery, as planned" not in page.each("h2")


@pytest.mark.parametrize(("flown", "width"), [(False, 1280), (False, 360), (True, 1280), (True, 360)])
def test_a_job_shows_each_flight_and_plays_back_on_the_map(page, analyze, flown, width):
    plan = hand_job()
    assert not flown or analyze.run(fleet_bag(plan), "-o", page.path) == 0
    page.show(None if flown else plan, width)
    assert page.each(".flights tbody th") == [flight.name for flight in plan.flights]
    assert len(page.each(".map .area [data-flight]")) == 3
    assert f"closest approach, {closest_approach(plan.flights).distance_m:.2f} m" in page.each(".legend span")
    starts = page.each(".timeline .area .airborne", "item.x.baseVal.valueInSpecifiedUnits / 100")
    assert starts == pytest.approx([flight.start_s / plan.duration for flight in plan.flights], abs=0.01)
    bars, usable = (np.array(page.each(f".flights .{kind}:is(i)", "item.offsetWidth")) for kind in ("bar", "bound"))
    assert 4 * bars / usable == pytest.approx(
        [flight_battery(plan.scenario, f).total_wh for f in plan.flights], rel=0.06
    )

    marks = dict(zip(page.each(".receiver", "item.textContent[0]"), page.discs(".receiver")[:, :2], strict=True))
    seek = (
        "const s = document.querySelector('.player input'); s.value = arguments[0]; s.dispatchEvent(new Event('input'))"
    )
    for time, above in ((12, "ab"), (48, ""), (69, "d")):
        page.driver.execute_script(seek, time)
        assert len(page.each(".drone.on")) == len(above)
        assert not above or page.discs(".drone .body")[:, :2] == pytest.approx(
            np.array([*map(marks.get, above)]), abs=1
        )
    page.driver.find_element(By.CSS_SELECTOR, ".player button").click()
    WebDriverWait(page.driver, 20, 0.05).until(lambda _: float(page.each(".player input", "item.value")[0]) > 69.1)
    assert page.driver.get_log("browser") == []
