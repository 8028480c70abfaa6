import json
import sys

import numpy as np
import pytest
import shapely
from pyogrio import raw
from support.surveys import NAMES, SITE, ZURICH, in_system, misplacement, read, saved, zipped

from uavwpt_planner import InputError, InputWarning, Settings, load_scenario, read_receivers
from uavwpt_planner.formats.surveys.fences import read_fence

pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")
FIELD = np.array([[-50, -50], [80, -50], [80, 90], [-50, 90]], dtype=float)
POND = np.array([[50, 50], [60, 50], [60, 60]], dtype=float)


def layer(path, shapes, crs, name=None, **fields):
    columns = [np.array(values, dtype=object if isinstance(values[0], str) else float) for values in fields.values()]
    kind = shapes[0].geom_type + " Z" * shapes[0].has_z
    raw.write(path, shapely.to_wkb(shapes), columns, list(fields), layer=name, geometry_type=kind, crs=f"EPSG:{crs}")
    return path


def points(path, crs, name=None):
    shapes = shapely.points(np.column_stack([in_system(crs), 400 + np.arange(5) / 10]))
    return layer(path, shapes, crs, name, Name=NAMES, demand_j=[1, 2, np.nan, 4, 5], X=[9] * 5)


def area(xy, crs):
    return shapely.Polygon(in_system(crs, xy=xy))


def assert_zones(zones, *wanted):
    assert [zone.keep_in for zone in zones] == [keep_in for keep_in, _ in wanted]
    for zone, (_, xy) in zip(zones, wanted, strict=True):
        assert len(zone.vertices) == len(xy)
        assert shapely.hausdorff_distance(shapely.Polygon(zone.vertices), shapely.Polygon(xy)) < 0.02


@pytest.mark.parametrize("crs", [4326, 2056, 31467])
@pytest.mark.parametrize("name", ["site.shp", "site.gpkg", "site.zip"])
def test_a_gis_layer_is_read_with_its_system_and_its_attributes(tmp_path, name, crs):
    path = points(tmp_path / name.replace("zip", "shp"), crs)
    if name.endswith("zip"):
        parts = {f"export/{part.name.upper()}": part.read_bytes() for part in tmp_path.iterdir()}
        path = saved(tmp_path, zipped(parts | {"__MACOSX/export/._SITE.SHP": "x"}), name)
    receivers = read_receivers(path)
    assert receivers.ids == NAMES and misplacement(receivers) < 0.02
    np.testing.assert_allclose(receivers.positions[:, 2], np.arange(5) / 10, atol=1e-9)
    np.testing.assert_array_equal(receivers.demand_j, [1, 2, np.nan, 4, 5])


def test_a_shapefile_that_lacks_a_part_says_which(tmp_path):
    path = points(tmp_path / "site.shp", 2056)
    with pytest.raises(InputError, match=r"give the \.shp"):
        read_receivers(path.with_suffix(".dbf"))
    path.with_suffix(".prj").unlink()
    with pytest.warns(InputWarning, match="give --crs"):
        assert read_receivers(path, Settings(elevations="ignore")).origin is None
    assert misplacement(read_receivers(path, Settings(crs="2056"))) < 0.02
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut short"):
        read_receivers(path)
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"needs its \.shx"):
        read_receivers(path)


def test_one_geopackage_gives_the_receivers_and_the_fence(tmp_path):
    path = layer(tmp_path / "farm.gpkg", shapely.points([[8.0, 47.0]]), 4326, "trees")
    points(path, 2056, "soil_sensors")
    layer(path, [area(FIELD, 32632)], 32632, "field", fence=["keep-in"])
    layer(path, [area(POND, 3857)], 3857, "no_fly")
    with pytest.warns(InputWarning, match="'soil_sensors' is used, and not 'trees'"):
        scenario = load_scenario(path, fence=str(path), origin=ZURICH, duration=10, demand_j=1)
    assert misplacement(scenario.receivers) < 0.02
    assert_zones(scenario.zones, (True, FIELD), (False, POND))
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        read_receivers(path)


def test_a_fence_without_a_system_takes_that_of_the_flag(tmp_path):
    path = layer(tmp_path / "keep-in.shp", [area(FIELD, 2056)], 2056)
    assert_zones(read_fence(path, ZURICH), (True, FIELD))
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="give --crs"):
        read_fence(path, ZURICH)
    assert_zones(read_fence(path, ZURICH, crs="2056"), (True, FIELD))


def esri(**more):
    rows = zip(NAMES, in_system(3857).tolist(), strict=True)
    features = [{"attributes": {"name": name}, "geometry": {"x": x, "y": y}} for name, (x, y) in rows]
    return json.dumps({"spatialReference": {"wkid": 102100, "latestWkid": 3857}, "features": features, **more})


def test_esri_json_as_receivers_and_as_a_fence(tmp_path):
    receivers = read(tmp_path, esri(), "query.json")
    assert receivers.ids == NAMES and misplacement(receivers) < 0.01
    with pytest.raises(InputError, match="only some of its features"):
        read(tmp_path, esri(exceededTransferLimit=True), "query.json")
    ring = in_system(3857, xy=FIELD[[0, 3, 2, 1, 0]]).tolist()
    text = esri(features=[{"attributes": {"type": "keep-in"}, "geometry": {"rings": [ring]}}])
    assert_zones(read_fence(saved(tmp_path, text, "fence.json"), ZURICH), (True, FIELD))


def test_without_the_extra_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"pip install 'uavwpt_planner\[gis\]'"):
        read(tmp_path, esri(), "query.json")


def test_degrees_under_a_map_grids_name_are_refused(tmp_path):
    document = {
        "type": "MultiPoint",
        "coordinates": in_system(4326).tolist(),
        "crs": {"properties": {"name": "EPSG:3857"}},
    }
    with pytest.raises(InputError, match="look like degrees"):
        read(tmp_path, json.dumps(document), "site.geojson")
    with pytest.warns(InputWarning, match="as --crs says"):
        assert misplacement(read(tmp_path, json.dumps(document), "site.geojson", crs=4326)) < 0.01


def kml_ring(xy):
    return "<coordinates>" + "\n ".join(f"{e}, {n},0" for e, n in in_system(4326, xy=[*xy, xy[0]])) + "</coordinates>"


@pytest.mark.parametrize("name", ["fence.kml", "fence.kmz"])
def test_a_fence_drawn_in_google_earth(tmp_path, name):
    outline = f"<outerBoundaryIs><LinearRing>{kml_ring(FIELD)}</LinearRing></outerBoundaryIs>"
    text = f"""<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
        <Placemark><name>Keep in</name><Polygon>{outline}</Polygon></Placemark>
        <Placemark><name>gate</name><Point><coordinates>8.5,47.4</coordinates></Point></Placemark>
        <Folder><name>No-fly zones</name><Placemark><LineString>{kml_ring(POND)}</LineString></Placemark></Folder>
        </Document></kml>"""
    path = saved(tmp_path, zipped({"doc.kml": text}) if name.endswith("z") else text, name)
    assert_zones(read_fence(path, ZURICH, SITE), (True, FIELD), (False, POND))


def test_mission_planners_three_kinds_of_fence_file(tmp_path):
    def items(command, first, xy):
        return [f"0\t0\t3\t{command}\t{first:.6f}\t0\t0\t0\t{n}\t{e}\t0\t1" for e, n in in_system(4326, xy=xy)]

    lines = [
        "QGC WPL 110",
        *items(5000, 0, SITE[:1]),
        *items(5001, 4, FIELD),
        *items(5002, 3, POND),
        *items(5004, 6, [[-30, 60]]),
    ]
    *polygons, circle = read_fence(saved(tmp_path, "\r\n".join(lines), "f.waypoints"), ZURICH)
    assert_zones(polygons, (True, FIELD), (False, POND))
    assert (circle.keep_in, circle.radius, circle.centre) == (False, 6, pytest.approx((-30, 60), abs=0.01))
    for faulty, cause in ((lines[:4] + lines[5:], "line 3 should have 4 vertices, but has 3"), (lines[:2], "no fence")):
        with pytest.raises(InputError, match=cause):
            read_fence(saved(tmp_path, "\n".join(faulty), "f.waypoints"), ZURICH)

    def outline(xy):
        return "#saved by the ground station\n" + "".join(f"{n} {e}\n" for e, n in in_system(4326, xy=xy))

    assert_zones(read_fence(saved(tmp_path, outline([[5, 5], *FIELD, FIELD[0]]), "f.fen"), ZURICH), (True, FIELD))
    with pytest.warns(InputWarning, match="taken as keep-in"):
        assert_zones(read_fence(saved(tmp_path, outline([*FIELD, FIELD[0]]), "f.poly"), ZURICH), (True, FIELD))


def devices(shape):
    return [shape(name, lon, lat) for name, (lon, lat) in zip(NAMES, in_system(4326).tolist(), strict=True)]


FLAT = devices(lambda name, lon, lat: {"name": name, "lat": lat, "lon": lon})


@pytest.mark.parametrize(
    "document",
    [
        {
            "end_devices": devices(
                lambda n, x, y: {"ids": {"device_id": n}, "locations": {"user": {"latitude": y, "longitude": x}}}
            )
        },
        {"paging": {"next": None}, "errors": [], "result": {"items": FLAT}},
        devices(lambda n, x, y: {"name": n, "where": {"type": "Point", "coordinates": [x, y]}, "sensors": [{}, {}]}),
        {
            "value": devices(
                lambda n, x, y: {"name": n, "Locations": [{"location": {"type": "Point", "coordinates": [x, y]}}]}
            )
        },
        {
            "farm": {
                "fields": [
                    {"name": "north", "probes": FLAT[:1]},
                    {"name": "fallow"},
                    {"name": "south", "probes": FLAT[1:]},
                ]
            }
        },
    ],
    ids=["deep keys", "wrapped", "geometry inside", "one location in a list", "grouped"],
)
def test_a_nested_device_list(tmp_path, document):
    receivers = read(tmp_path, json.dumps(document), "devices.json")
    assert receivers.ids == NAMES and misplacement(receivers) < 0.01


def test_the_devices_of_a_gateway_are_the_receivers(tmp_path):
    with pytest.warns(InputWarning, match="those under 'devices'"):
        assert read(tmp_path, json.dumps([{"lat": 47.4, "lon": 8.5, "devices": FLAT}]), "g.json").ids == NAMES


@pytest.mark.parametrize(
    ("content", "name", "said"),
    [
        ("  0\nSECTION\n  2\nENTITIES\n 10\n1.5\n", "site.txt", "DXF drawing; convert it with `ogr2ogr"),
        (b"LASF" + bytes(300), "site.las", "point cloud; export"),
        (b"SQLite format 3\0" + bytes(200), "site.db", "not a GeoPackage"),
        ('<?xml version="1.0"?><LandXML/>', "site.xml", "LandXML; export"),
        ("$GPGGA,1,4723.8,N,00832.7,E\n", "log.txt", "NMEA log"),
        (zipped({"content.xml": "<a/>"}), "site.ods", "OpenDocument spreadsheet; save it as .xlsx"),
        (zipped({"farm.gdb/a1.gdbtable": "x"}), "farm.zip", "file geodatabase; convert"),
        (zipped({"site.csv": "x,y\n1,2\n"}), "site.zip", "unpack it"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named_with_the_way_to_convert_it(tmp_path, content, name, said):
    for reader in (read_receivers, lambda path: read_fence(path, ZURICH)):
        with pytest.raises(InputError, match=said):
            reader(saved(tmp_path, content, name))
