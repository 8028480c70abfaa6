"""docs/tutorial.md, typed into a real shell. Its PX4 step is flown in nodes/launching/test_sitl.py."""

import csv
import math
import re

import numpy as np
import pytest
from support import tutorial
from support.checkout import ROOT

from uavwpt_planner import read_plan
from uavwpt_planner.model.arrays import norms

TEXT = tutorial.PAGE.read_text("utf-8")
EXAMPLES = ROOT / "examples" / "tutorial"
BLOCKS = [block for block in tutorial.blocks() if not block.needs_px4]
PLANNED, FLOWN = 0.05, 0.2  # how far a quoted figure may be off; after a flight it depends on noisy readings

pytestmark = pytest.mark.timeout(600)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return tutorial.follow(BLOCKS, tmp_path_factory.mktemp("clone"))


def output_of(words):
    (block,) = [block for block in BLOCKS if any(words in command for command in block.commands)]
    return block.output


def figure(pattern, words):
    return float(re.search(pattern, output_of(words), re.MULTILINE)[1])


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def place(row):
    return float(row["x"]), float(row["y"])


def seconds_near(plan, where):
    points = np.vstack([flight.path.sample(np.arange(0, flight.path.duration))[0] for flight in plan.flights])
    return np.count_nonzero(norms(points[:, :2] - where) < 3)


def test_the_page_has_no_command_that_is_not_run_and_shows_the_files_as_they_are():
    examples = [path.read_text("utf-8") for path in EXAMPLES.iterdir()]
    for language, text in tutorial.FENCE.findall(TEXT):
        assert language in ("sh", "text") or any(example.startswith(text) for example in examples), text
    prose = tutorial.FENCE.sub("", TEXT)
    assert re.findall(r"^(?: {4}|\t).*|```|~~~|<pre|<code", prose, re.MULTILINE) == []
    assert re.findall(r"`(?:uavwpt |ros2 |pip |python|[./]*scripts/)[^`]*`", prose) == []
    assert len({block.heading for block in tutorial.blocks() if block.needs_px4}) == 1


@pytest.mark.parametrize(
    ("line", "agrees"),
    [
        ("2 flights take  102 s in all", True),
        ("2 flights take 110.0 s in all", False),
        ("3 flights take 100.0 s in all", False),
        ("2 flights need 100.0 s in all", False),
    ],
)
def test_a_quotation_that_has_gone_stale_is_noticed(line, agrees):
    block = tutorial.Block("", [], ["2 flights take 100.0 s ..."], False, line)
    assert (tutorial.misquoted(block, PLANNED) == []) == agrees


def test_every_command_prints_what_the_page_quotes(site):
    flown = False
    for block in BLOCKS:
        flown |= "scripts/demo" in block.commands[0]
        assert tutorial.misquoted(block, FLOWN if flown else PLANNED) == [], block.output
        assert "warning" not in block.output


@pytest.mark.parametrize("name", ["job.json", "better.json"])
def test_each_plan_has_two_sorties_from_the_pad_that_fit_the_battery_and_clear_the_ground(site, name):
    plan = read_plan(site / name)
    shares = re.findall(r"^uav0 sortie .* ([\d.]+)%$", output_of(f"-o {name}"), re.MULTILINE)
    assert len(shares) == len(plan.flights) == 2 and max(map(float, shares)) <= 100
    for flight in plan.flights:
        assert flight.trajectory.outline()[1][[0, -1], :2] == pytest.approx(np.zeros((2, 2)), abs=1e-6)
        assert plan.scenario.floor.height_of(flight.path.outline()[1]).min() >= 4.999


def test_the_rehearsal_flies_the_plan_well_and_yet_gully_gets_a_third(site):
    said = re.findall(r"executor\] (arming|climbing|charging|landing)$", output_of("--plan job.json"), re.MULTILINE)
    assert said == ["arming", "climbing", "charging", "landing"] * 2
    delivered = figure(r"^delivered +([\d.]+)%", "analyze rehearsal")
    assert delivered > 95
    true_j = figure(r"^gully +\S+ +\S+ +(\S+)", "--plan job.json")
    assert true_j == pytest.approx(5e-3 / 3, rel=0.2)
    assert 1e-3 * figure(r"^worst measured +([\d.]+) mJ", "analyze rehearsal") == pytest.approx(true_j, rel=0.2)
    assert delivered >= 100 or "Where the shortfall arose" in (site / "flight.html").read_text("utf-8")
    assert "across breaks" not in output_of("--plan job.json")


def test_calibration_finds_the_two_receivers_that_differ_from_the_survey(site):
    truth, found = rows(site / "truth.csv"), rows(site / "calibrated.csv")
    surveyed = read_plan(site / "job.json").scenario.receivers
    assert math.dist(place(truth["ridge"]), surveyed.xy[surveyed.ids.index("ridge")]) == pytest.approx(4.5, abs=0.05)
    assert float(truth["gully"]["gain_db"]) == -5
    odd = {name: row["status"] for name, row in found.items() if row["status"] != "ok"}
    assert odd == {"gully": "weak", "ridge": "moved"}
    for name in odd:
        assert math.dist(place(found[name]), place(truth[name])) < 1.2
        assert float(found[name]["gain_db"]) == pytest.approx(float(truth[name]["gain_db"]), abs=1)


def test_the_second_plan_stays_longest_at_gully_and_nearly_meets_every_demand(site):
    first, better = read_plan(site / "job.json"), read_plan(site / "better.json")
    seconds = {name: seconds_near(better, place(row)) for name, row in rows(site / "truth.csv").items()}
    assert max(seconds, key=seconds.get) == "gully" and seconds["ridge"] > 3
    assert first.duration < better.duration < 1.4 * first.duration
    assert figure(r"truly ([\d.]+)% met", "--plan better.json") > 85


def test_every_picture_can_be_remade_and_is_shown_with_a_description(site, driver):
    made = dict(tutorial.pictures(driver, site))
    assert all(min(image.size) > 200 for image in made.values())
    described = re.findall(r'!\[[^]]+\]\(figures/tutorial/(.+?)\)|src="figures/tutorial/(.+?)"[^>]* alt="[^"]', TEXT)
    stored = [path.name for path in (ROOT / "docs/figures/tutorial").iterdir()]
    assert sorted(made) == sorted(map("".join, described)) == sorted(stored)
