import io
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from support.hand_jobs import hand_job
from support.logs import SITE, executor_bag, site_plan

from uavwpt_planner.model.errors import InputWarning
from uavwpt_planner.report.figures import draw_map, figure_bytes


def test_the_map_has_receivers_by_energy_hovers_by_time_and_the_path():
    plan, axes = site_plan((2, 8, 18)), Figure().subplots()
    draw_map(axes, plan)
    hovers, receivers = axes.collections
    assert np.array(receivers.get_offsets()) == pytest.approx(SITE)
    assert np.array(receivers.get_array()) == pytest.approx(1e3 * plan.energies)
    assert hovers.get_widths() / hovers.get_widths()[0] == pytest.approx([1, 2, 3])
    assert axes.lines[0].get_xydata()[[0, -1]] == pytest.approx(SITE[[0, -1]])
    assert {text.get_text() for text in axes.texts} == set(plan.energy_j)


def test_a_bare_map_can_be_had_for_a_panel():
    axes = Figure().subplots()
    draw_map(axes, site_plan(), legend=False, colorbar=False, labels=False)
    assert (axes.get_legend(), axes.child_axes, list(axes.texts)) == (None, [], [])


def test_ids_are_not_read_as_mathematics_or_markup():
    svg = figure_bytes(site_plan(ids=[r"$\frac$", "_a--><b>", "x\x01"]), "svg")
    assert not [node for node in ElementTree.fromstring(svg).iter() if node.tag.endswith("}b")]
    assert svg.count(rb"$\frac$") >= 2  # named on the map and by its bar


def test_letters_that_no_font_has_give_one_plain_warning():
    with pytest.warns(InputWarning, match="no installed font") as caught:
        figure_bytes(site_plan(ids=["\U0010fffd", "b", "c"]), "svg")
    assert len(caught) == 1


def test_a_crowded_flight_is_a_png_fit_for_print(analyze, tmp_path):
    xy = np.random.default_rng(0).uniform(0, 30, (60, 2))
    assert analyze.run(executor_bag(site_plan(xy=xy, ids=None, stops=SITE)), "-o", tmp_path / "flight.png") == 0
    pixels = imread(io.BytesIO((tmp_path / "flight.png").read_bytes()))
    assert pixels.shape[1] == 1800
    assert (np.abs(pixels[..., :3] * 255 - [0xD9, 0x53, 0x0F]).max(axis=-1) < 2).sum() > 1000  # the flown colour


def test_a_job_has_every_flight_on_the_map_and_a_timeline():
    plan, axes = hand_job(), Figure().subplots()
    draw_map(axes, plan)
    lengths = [np.hypot(*np.diff(line.get_xydata(), axis=0).T).sum() for line in axes.lines[:3]]
    assert sorted(lengths) == pytest.approx(sorted(flight.path.length for flight in plan.flights))
    svg = figure_bytes(plan, "svg").decode()
    assert [title for title in ("Timeline", "Battery per flight", "Distance between drones") if title not in svg] == []
