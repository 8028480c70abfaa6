"""One site, written in many systems, units and layouts."""

import json
import warnings

import numpy as np
from pyproj import CRS
from support.surveys import in_system, misplacement, read, saved

from uavwpt_planner import InputError

# Where each system is used: UTM north and south, feet of both kinds, north first, south up, old datums, degrees.
SYSTEMS = {
    (48.2, 9.1): (4326, 32632, 25832, 31467, 3857, 3035, 4230),
    (-33.9, 151.1): (4326, 32756, 7856, 28356, 3857),
    (37.4, -121.9): (4269, 26910, 2227, 6420, 3310),
    (33.4, -111.9): (2223, 26912),
    (53.4, -1.5): (27700, 32630, 4277),
    (35.8, 139.6): (6677, 32654),
    (-26.1, 28.2): (2053, 32735),
    (50.1, 14.5): (5514, 5513),
    (52.2, 20.9): (2180, 2178),
    (-41.3, 174.8): (2193,),
    (-16.8, 179.9995): (4326, 32760, 3460),
    (0.0002, 32.5): (4326, 32636),
}
GRID_NAMES = [("Easting", "Northing"), ("E", "N"), ("X", "Y"), ("POINT_X", "POINT_Y"), None]
UNITS = {"m": 1, "km": 1000, "cm": 0.01, "usft": 1200 / 3937}


def pick(random, options):
    return options[random.integers(len(options))]


def written(random, folder, crs, points):
    """A survey's text and its settings. The system is always stated somewhere."""
    system, settings, titles = CRS(crs), {}, []
    names = pick(random, [("lon", "lat"), ("X", "Y"), None] if system.is_geographic else GRID_NAMES)
    where = pick(random, ["flag", "title", "wkt", "prj", "column", "json"][: 6 if names else 4])
    is_north_first = system.is_projected and system.axis_info[0].direction == "north"
    if names and not system.is_geographic and random.random() < 0.4:
        unit = pick(random, list(UNITS))
        points = points * system.axis_info[0].unit_conversion_factor / UNITS[unit]
        names = tuple(pick(random, ["{} ({})"]).format(name, unit) for name in names)
    elif names == ("X", "Y") and is_north_first and where != "prj" and random.random() < 0.5:
        names = ("Y", "X")  # as that country's surveyors have it, but no GIS that writes a .prj
    first, second = names or ("", "")
    pair = [(first, points[:, 0]), (second, points[:, 1])][:: pick(random, (1, -1))]
    columns = [("Name", [f"p{k}" for k in range(len(points))]), *((n, [f"{v:.10f}" for v in c]) for n, c in pair)]
    text = pick(random, [f"EPSG:{crs}", system.name])
    if where == "json":
        rows = [dict(zip(dict(columns), row, strict=True)) for row in zip(*dict(columns).values(), strict=True)]
        return json.dumps({"crs": text, "sensors": rows}), settings
    if where == "flag":
        settings["crs"] = text
    elif where == "column":
        columns.append(("CS name", [text] * len(points)))
    elif where == "prj":
        saved(
            folder, system.to_wkt("WKT2_2019" if system.axis_info[0].direction == "south" else "WKT1_GDAL"), "site.prj"
        )
    else:
        titles.append(f"# Coordinate system: {text if where == 'title' else system.to_wkt()}")
    separator = pick(random, [",", ";", "\t"])
    rows = list(zip(*(cells for _, cells in columns), strict=True))
    if separator == ";":
        rows = [[cell.replace(".", ",") if k in (1, 2) else cell for k, cell in enumerate(row)] for row in rows]
    lines = [separator.join(row) for row in [[name for name, _ in columns]] * bool(names) + rows]
    return "\n".join(titles + lines), settings


def test_each_reads_back_within_5_cm_or_is_refused_for_an_order_that_cannot_be_known(tmp_path):
    random, refusals, count = np.random.default_rng(11), [], 0
    for place, crs in [(place, crs) for place, systems in SYSTEMS.items() for crs in systems] * 4:
        xy, folder = random.uniform(-150, 150, (6, 2)), tmp_path / str(count := count + 1)
        folder.mkdir()
        text, settings = written(random, folder, crs, in_system(crs, place, xy))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                receivers = read(folder, text, **settings)
            assert receivers.origin and misplacement(receivers, place, xy) < 0.05, (crs, text)
        except InputError as error:
            assert "in either order; say which with --columns" in str(error), text
            refusals.append(text)
    assert 0 < len(refusals) < count / 5
