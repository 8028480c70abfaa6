"""Small files and plans for the tests of formats and missions."""

import io
import re
import shlex
import zipfile

import numpy as np
from pyproj import Transformer

from uavwpt_planner import Plan, Receivers, Scenario, Settings, read_receivers

ZURICH, SANTIAGO = (47.3977, 8.5456), (-33.45, -70.66)


def saved(folder, content, name="site.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, name="site.csv", **settings):
    return read_receivers(saved(folder, content, name), Settings(**settings))


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def _topocentric(origin):
    """East-north-up by way of Earth-centred coordinates, which is not how the package does it."""
    where = f"+lat_0={origin[0]} +lon_0={origin[1]}"
    return Transformer.from_pipeline(
        f"+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 {where}"
    )


def to_metres(lat_lon, origin):
    lat, lon = np.reshape(lat_lon, (-1, 2)).T.tolist()
    return np.column_stack(_topocentric(origin).transform(lon, lat, [0.0] * len(lat))[:2])


def to_degrees(xy, origin=ZURICH):
    x, y = np.reshape(xy, (-1, 2)).T.tolist()
    lon, lat, _ = _topocentric(origin).transform(x, y, [0.0] * len(x), direction="INVERSE")
    return np.column_stack([lat, lon])


SITE = np.array([[0, 0], [30, 0], [30, 40], [-12, 25], [8, -17]], dtype=float)
NAMES = ("well", "gate", "barn", "pond", "mast")


def in_system(crs, place=ZURICH, xy=SITE):
    """Rows of easting, northing, or of longitude, latitude."""
    lat, lon = to_degrees(xy, place).T.tolist()
    return np.column_stack(Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat))


def survey(header, row, crs, place=ZURICH):
    """A line for each of SITE's points, from a template with `name`, `e`, `n` and the point's number `k`."""
    points = enumerate(zip(NAMES, in_system(crs, place).tolist(), strict=True))
    return "".join(
        line + "\n" for line in [header, *(row.format(name=name, e=e, n=n, k=k) for k, (name, (e, n)) in points)]
    )


def misplacement(receivers, place=ZURICH, xy=SITE):
    """How far the worst receiver is from where it was surveyed, on the Earth."""
    return np.hypot(*(to_metres(to_degrees(receivers.xy, receivers.origin), place) - xy).T).max()


def offered_columns(error):
    return [shlex.split(flag)[0] for flag in re.findall(r"--columns ('[^']+'|[\w.]+=\S*[^\s,;])", str(error))]


def plan_of(trajectory, receivers, zones=(), **settings):
    receivers = receivers if isinstance(receivers, Receivers) else Receivers(receivers)
    scenario = Scenario(receivers, Settings(duration=trajectory.duration, **settings), zones=zones)
    return Plan.evaluate(scenario, trajectory, 1.0)
