import subprocess
import sys
import warnings

import numpy as np
import pytest
import rasterio
from pyproj import CRS, Transformer
from support.ground import write_ascii_grid

from uavwpt_planner import InputError, InputWarning, Receivers, load_scenario
from uavwpt_planner.formats.terrain import window
from uavwpt_planner.model.site.frames import LocalFrame

ORIGIN = (46.3, -117.6)
XY = np.array([(0, 0), (120, 35), (-60, 90), (40, -80.0)])
FOOT = 1200 / 3937
pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")


def hill(x, y):
    return 500 + 0.1 * x - 0.05 * y


def geotiff(path, crs, cell, cells=160, ground=hill, unit=None, scale=1.0, turn=0.0, dtype="float32", **profile):
    """`ground` is in local metres about the origin, whatever the raster is in."""
    to_map = Transformer.from_crs(4326, CRS(crs).to_2d(), always_xy=True)
    cosine, sine = cell * np.cos(np.radians(turn)), cell * np.sin(np.radians(turn))
    steps = np.array([[cosine, sine], [sine, -cosine]])
    corner = to_map.transform(*ORIGIN[::-1]) - cells / 2 * steps.sum(axis=0)
    transform = rasterio.Affine(*steps[:, 0], corner[0], *steps[:, 1], corner[1])
    centres = corner + (np.indices((cells, cells)).reshape(2, -1).T[:, ::-1] + 0.5) @ steps
    longitude, latitude = to_map.transform(*centres.T, direction="INVERSE")
    xy = LocalFrame(ORIGIN).to_local(np.column_stack([latitude, longitude]))
    values = ground(*xy.T).reshape(cells, cells)
    with rasterio.open(path, "w", "GTiff", cells, cells, 1, CRS(crs).to_wkt(), transform, dtype, **profile) as file:
        file.write((values / scale).round(0 if "int" in dtype else 6).astype(dtype), 1)
        file.units, file.scales = (unit or "",), (scale,)
    return xy, values.ravel()


def load(path, xy=XY, origin=ORIGIN, elevations=None, **settings):
    return load_scenario(Receivers(xy, origin=origin, elevation_m=elevations), terrain=str(path), **settings)


def elevations(scenario, xy):
    return scenario.terrain.height(xy) + scenario.terrain.datum_m


@pytest.mark.parametrize(
    "crs, cell, options",
    [
        ("EPSG:32611", 3, {}),
        ("EPSG:4326", 4e-5, {}),
        ("EPSG:3857", 5, {"turn": 25}),
        ("EPSG:5070", 3, {"dtype": "uint16", "scale": 0.01, "tiled": True, "compress": "lzw"}),
        ("EPSG:2286", 10, {"unit": "US survey foot", "ground": lambda x, y: hill(x, y) / FOOT}),
        ("EPSG:2286+6360", 10, {"ground": lambda x, y: hill(x, y) / FOOT}),
    ],
)
def test_a_geotiff_in_any_system_gives_the_same_ground(tmp_path, crs, cell, options):
    geotiff(tmp_path / "dem.tif", crs, cell, **options)
    scenario, probes = (
        load(tmp_path / "dem.tif", elevations=hill(*XY.T)),
        np.random.default_rng(0).uniform(-70, 90, (99, 2)),
    )
    assert elevations(scenario, probes) == pytest.approx(hill(*probes.T), abs=0.01)
    assert scenario.receivers.positions[:, 2] + scenario.receivers.datum_m == pytest.approx(hill(*XY.T), abs=0.01)


@pytest.mark.parametrize(
    "crs, cell, most", [("EPSG:32611", 2, 10**6), ("EPSG:32611", 2, 2000), ("EPSG:4326", 2e-3, 10**6)]
)
def test_no_treetop_is_shaved_off_by_placing_or_by_coarsening(tmp_path, monkeypatch, crs, cell, most):
    def forest(x, y):
        return hill(x, y) / 50 + 500 + 15 * (np.random.default_rng(1).random(len(x)) < 0.02)

    monkeypatch.setattr(window, "MAX_NODES", most)
    xy, values = geotiff(tmp_path / "dsm.tif", crs, cell, ground=forest)
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        scenario = load(tmp_path / "dsm.tif", XY * (80 if cell < 1 else 1), altitude=100)
    assert [("too large" in str(each.message)) for each in told] == [True] * (most < 10**6)
    known = scenario.terrain.known(xy)
    excess = (elevations(scenario, xy) - values)[known]
    assert known.sum() > 5000 and scenario.terrain.heights.size < 1.1 * most
    assert excess.min() > -2e-3 and (most < 10**6 or np.median(excess) < 0.05)


def test_an_srtm_tile_with_its_voids_and_a_warning_that_it_is_coarse(tmp_path):
    latitude, longitude = np.meshgrid(np.linspace(47, 46, 1201), np.linspace(-118, -117, 1201), indexing="ij")
    heights = (1200 * (latitude - 46) + 2400 * (longitude + 118)).round()
    heights[838, 484] = -32768
    heights.astype(">i2").tofile(tmp_path / "N46W118.hgt")
    with pytest.warns(InputWarning, match=r"too coarse for a clearance of 5 m: its 92.6 m cells"):
        scenario = load(tmp_path / "N46W118.hgt")
    assert (
        elevations(scenario, (0, 0)) == pytest.approx(1320, abs=0.05) and np.isnan(scenario.terrain.heights).sum() == 1
    )
    (tmp_path / "N46W118.hgt").rename(tmp_path / "tile.hgt")
    with pytest.raises(InputError, match="keep its name"):
        load(tmp_path / "tile.hgt")


def test_only_the_site_is_read_from_a_huge_raster(tmp_path):
    transform = rasterio.Affine(1, 0, -10_000, 0, -1, 10_000)
    profile = {"tiled": True, "sparse_ok": True, "nodata": -9999, "transform": transform, "dtype": "float32"}
    with rasterio.open(tmp_path / "huge.tif", "w", "GTiff", 20_000, 20_000, 1, **profile) as file:
        file.write(np.full((600, 600), 77, "float32"), 1, window=((9700, 10_300), (9700, 10_300)))
    terrain = load(tmp_path / "huge.tif", origin=None).terrain
    assert terrain.heights.size < 310**2 and (terrain.heights + terrain.datum_m == 77).all()


@pytest.fixture
def grid(tmp_path):
    x, y = np.meshgrid(np.arange(-195, 200, 10), np.arange(195, -200, -10))
    heights = hill(x, y)
    heights[:3] = np.nan
    write_ascii_grid(tmp_path / "dem.asc", heights, -200, -200, 10)
    return tmp_path / "dem.asc"


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode(),
        lambda text: text.upper().replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(" ", "\t").replace(".", ",").encode("utf-16"),
        lambda text: text.replace("llcorner -200", "llcenter -195").replace("cellsize 10", "dx 10\ndy 10").encode(),
        lambda text: (text[:90] + text[90:].replace("0\n", "0 ").replace("50 ", "50\n")).encode(),
        lambda text: text.replace("NODATA_value -9999\n", "").encode(),
    ],
)
def test_an_ascii_grid_as_people_save_it(grid, resave):
    grid.write_bytes(resave(grid.read_text()))
    scenario = load(grid, np.vstack([XY, (0, 160)]), origin=None)
    assert elevations(scenario, XY) == pytest.approx(hill(*XY.T)) and not scenario.terrain.known((0, 170))


def test_an_ascii_grid_needs_no_gdal_and_a_geotiff_says_what_to_install(grid, tmp_path):
    geotiff(tmp_path / "dem.tif", "EPSG:32611", 3)
    code = (
        "import sys; sys.modules['rasterio'] = None; import uavwpt_planner as u\n"
        "for file in sys.argv[1:]: print(u.load_scenario(u.Receivers([(0, 0)]), terrain=file).terrain.datum_m)"
    )
    done = subprocess.run([sys.executable, "-c", code, grid, tmp_path / "dem.tif"], capture_output=True, text=True)
    assert done.stdout == "500.0\n" and "uavwpt_planner[gis]" in done.stderr


@pytest.mark.parametrize("stated_by", ["prj", "crs"])
def test_an_ascii_grid_on_a_map_grid(tmp_path, stated_by):
    east, north = Transformer.from_crs(4326, 32611, always_xy=True).transform(*ORIGIN[::-1])
    path = write_ascii_grid(tmp_path / "utm.asc", np.tile(np.arange(80.0), (80, 1)), east - 200, north - 200, 5)
    with pytest.raises(InputError, match=r"does not reach receiver 'r1' and 3 more.*names no coordinate system"):
        load(path)
    if stated_by == "prj":
        (tmp_path / "utm.prj").write_text(CRS(32611).to_wkt("WKT1_ESRI"))
    scenario = load(path, **({"crs": "EPSG:32611"} if stated_by == "crs" else {}))
    assert elevations(scenario, (0, 0)) == pytest.approx(39.5, abs=0.01)


@pytest.mark.parametrize(
    "damage, cause",
    [
        (lambda text: text[:-400], "heights, but its header promises 40 rows of 40"),
        (lambda text: text.replace("499.750", "4g9.750"), r"line \d+: '4g9.750' is not a number"),
        (lambda text: text.replace("cellsize 10\n", ""), "no cellsize"),
        (lambda text: text.replace("cellsize 10", "cellsize 0"), "above zero"),
        (lambda text: "id,x,y\n", "not a GeoTIFF"),
    ],
)
def test_a_damaged_grid_is_refused_with_the_cause(grid, damage, cause):
    grid.write_text(damage(grid.read_text()))
    with pytest.raises(InputError, match=f"dem.asc: .*{cause}"):
        load(grid, origin=None)


def test_a_geotiff_that_is_cut_short_unplaced_or_a_picture_is_refused(tmp_path):
    path = tmp_path / "dem.tif"
    geotiff(path, "EPSG:32611", 3)
    with pytest.raises(InputError, match="UTM zone 11N, but the receivers are in local metres"):
        load(path, origin=None)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="damaged or cut short"):
        load(path)
    path.unlink()
    with rasterio.open(path, "w", "GTiff", 9, 9, 3, "EPSG:32611", rasterio.Affine.scale(2), "uint8") as file:
        file.write(np.zeros((3, 9, 9), "uint8"))
    with pytest.raises(InputError, match="a picture"):
        load(path)
    with pytest.raises(InputError, match="cannot be read"):
        load(tmp_path / "missing.tif")


@pytest.mark.parametrize(
    "xy, surveyed, cause",
    [
        ([(0, 0), (250, 0)], None, "does not reach receiver 'r2'; it covers x -200 to 200"),
        ([(0, 0), (0, 180)], None, "has no data at receiver 'r2'"),
        (XY, hill(*XY.T) - 19, "19.0 m above the survey's elevations, as when one counts from the ellipsoid"),
        (XY, hill(*XY.T) + 48, "48.0 m below"),
        (XY, hill(*XY.T) * 0.3048, "its heights look like feet"),
        (XY, hill(*XY.T) / 0.3048, "the survey's elevations look like feet"),
        (XY, hill(*-XY.T), "its shape does not fit"),
    ],
)
def test_a_raster_that_misses_or_belies_the_survey_is_refused_by_cause(grid, xy, surveyed, cause):
    with pytest.raises(InputError, match=cause):
        load(grid, xy, None, surveyed)
    if surveyed is not None:
        assert load_scenario(Receivers(xy, elevation_m=surveyed), terrain=str(grid), elevations="ignore").terrain


def test_trees_over_half_of_the_receivers_are_no_wrong_datum(grid):
    with pytest.warns(InputWarning, match=r"'r3' is surveyed 14.0 m below it, and 1 more"):
        load(grid, XY, None, hill(*XY.T) - [0, 9, 14, 0.3])


@pytest.mark.parametrize("xy", [XY, XY[:1], np.outer([0, 1, 1, 3], [20, 10])])
def test_the_surveys_own_ground_passes_through_its_elevations_and_is_called_a_guess(tmp_path, xy):
    rows = "".join(f"{x},{y},{hill(x, y)},0.5\n" for x, y in xy)
    (tmp_path / "site.csv").write_text("x,y,elevation_m,mast_height_m\n" + rows)
    with pytest.warns(InputWarning, match="between the receivers is a guess"):
        scenario = load_scenario(tmp_path / "site.csv", terrain="survey")
    assert scenario.floor.height_of(scenario.receivers.positions) == pytest.approx(0.47, abs=0.032)
    assert np.ptp(scenario.terrain.heights) <= 1.3 * np.ptp(hill(*xy.T)) + 1e-3


def test_the_surveys_ground_needs_elevations_and_descents_need_the_ground(tmp_path):
    with pytest.raises(InputError, match="needs every receiver's elevation, and 'r2' has none"):
        load("survey", XY[:2], None, [500, np.nan])
    (tmp_path / "site.csv").write_text("x,y,elevation_m\n0,0,500\n30,0,501.5\n")
    with pytest.raises(InputError, match=r"differ by 1.5 m, so descents must know the ground"):
        load_scenario(tmp_path / "site.csv", descend_to=2)
