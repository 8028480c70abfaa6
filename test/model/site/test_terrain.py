import numpy as np
import pytest
import shapely
from support.ground import KINDS, ground_at, rough

from uavwpt_planner import InputError
from uavwpt_planner.model.site.terrain import SAMPLING_ERROR_M, Terrain

RNG = np.random.default_rng


@pytest.mark.parametrize("kind", KINDS)
def test_the_ground_is_bilinear_and_unknown_beside_a_hole_or_off_the_grid(kind):
    terrain, xy = rough(kind), RNG(0).uniform(-60, 140, (5000, 2))
    expected = ground_at(terrain, xy)
    known = np.isfinite(expected)
    assert (terrain.known(xy) == known).all() and not known.all()
    assert terrain.height(xy)[known] == pytest.approx(expected[known])
    inside = shapely.intersects_xy(terrain.area, *xy.T)
    assert known[inside].all() and inside.sum() > 0.99 * known.sum()


@pytest.mark.parametrize("kind", KINDS[:3])
def test_between_stations_the_ground_never_rises_above_a_straight_line(kind):
    terrain, (begins, ends) = rough(kind), RNG(1).uniform(0, 80, (2, 30, 2))
    leg, fraction = terrain.stations(begins, ends)
    fine = np.linspace(0, 1, 20_001)
    for index, (begin, end) in enumerate(zip(begins, ends, strict=True)):
        marks = fraction[leg == index]
        straight = np.interp(fine, marks, terrain.height(begin + np.outer(marks, end - begin)))
        assert (ground_at(terrain, begin + np.outer(fine, end - begin)) - straight).max() <= SAMPLING_ERROR_M * 1.001


@pytest.mark.parametrize("half", [0.01, 0.4, 0.9, 3, 17])
def test_the_plane_below_a_square_is_below_all_of_it(half):
    terrain, centres = rough("trees"), RNG(2).uniform(0, 80, (300, 2))
    base, slope, lowest = terrain.plane_below(centres, half)
    offsets = half * RNG(3).uniform(-1.3, 1.3, (300, 200, 2)).clip(-1, 1)
    ground = ground_at(terrain, centres[:, None] + offsets)
    assert (ground >= base[:, None] + (offsets * slope[:, None]).sum(axis=2) - 1e-9).all()
    assert (ground >= lowest[:, None] - 1e-9).all()
    if half < 0.1:
        assert np.median(terrain.height(centres) - base) < 1e-4


def test_a_speckled_raster_gives_a_simple_area_that_holds_no_hole():
    heights = np.zeros((400, 400))
    heights[:, 200:][RNG(4).random((400, 200)) < 0.02] = np.nan
    terrain = Terrain(heights, (0, 0), np.eye(2), 0)
    assert shapely.get_num_coordinates(terrain.area) < 1000
    assert not shapely.intersects_xy(terrain.area, *np.nonzero(np.isnan(heights))).any()
    assert shapely.intersects_xy(terrain.area, 200, 100)


@pytest.mark.parametrize(
    "heights, steps, cause",
    [
        (np.zeros((1, 5)), np.eye(2), "2 by 2"),
        (np.zeros((3, 3)), np.ones((2, 2)), "span"),
        (np.full((3, 3), np.nan), np.eye(2), "no data"),
    ],
)
def test_a_grid_that_is_no_ground_is_refused(heights, steps, cause):
    with pytest.raises(InputError, match=cause):
        Terrain(heights, (0, 0), steps, 0)
