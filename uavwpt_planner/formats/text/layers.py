"""Shapefiles, GeoPackages and Esri JSON, through GDAL, as the features that GeoJSON would give."""

from __future__ import annotations

import dataclasses
import math
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from ...model.errors import InputError
from .decoding import read_bytes, shown
from .geojson import Feature, features

MAX_FEATURES = 20_000
_MAX_LAYERS = 50
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE, _SQLITE = b"\0\0\x27\x0a", b"SQLite format 3\0"


def layer_files(path: Path, data: bytes, members: dict[str, bytes]) -> dict[str, bytes]:
    """The parts of a shapefile or a GeoPackage by name, from beside `path` or from its archive, if any."""
    if data.startswith(_SQLITE) and data[68:70] == b"GP":
        return {"layers.gpkg": data}
    if data.startswith(_SHAPEFILE) and path.suffix.lower() != ".shx":
        beside = {kind: part for kind in _SIDECARS if (part := sidecar(path, kind))}
        return {f"{path.stem}.shp": data} | {path.stem + kind: read_bytes(part) for kind, part in beside.items()}
    parts = {name: content for name, content in members.items() if name.lower().endswith((".shp", ".gpkg", *_SIDECARS))}
    return parts if any(name.lower().endswith((".shp", ".gpkg")) for name in parts) else {}


def sidecar(path: Path, suffix: str) -> Path | None:
    names = (path.with_suffix(suffix), path.with_suffix(suffix.upper())) if path.name else ()
    return next((name for name in names if name.is_file()), None)


def is_esri_json(document: Any) -> bool:
    listed = document.get("features") if isinstance(document, dict) else None
    if not isinstance(listed, list) or "type" in document:
        return False
    return "geometryType" in document or any(
        isinstance(f, dict) and {"attributes", "geometry"} <= f.keys() for f in listed
    )


def esri_features(document: dict[str, Any]) -> list[Feature]:
    import json

    if document.get("exceededTransferLimit"):
        raise InputError("the server sent only some of its features (exceededTransferLimit); export the whole layer")
    shapes = [
        f["geometry"] for f in document["features"] if isinstance(f, dict) and isinstance(f.get("geometry"), dict)
    ]
    first = shapes[0] if shapes else {}
    kinds = {"rings": "Polygon", "paths": "Polyline", "points": "Multipoint"}
    implied = {
        "geometryType": "esriGeometry" + next((kind for key, kind in kinds.items() if key in first), "Point"),
        "spatialReference": first.get("spatialReference", {}),
        "hasZ": "z" in first,
    }
    found = layer_features({"layer.json": json.dumps(implied | document).encode()})
    return [dataclasses.replace(feature, layer="") for feature in found]


def layer_features(files: dict[str, bytes]) -> list[Feature]:
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            "shapefiles, GeoPackages and Esri JSON need GDAL: pip install 'uavwpt_planner[gis]' (which is pyogrio), "
            "or export it as GeoJSON"
        ) from None
    found: list[Feature] = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on a file that it reads anyway
        try:
            layers = [
                (path, layer, title or layer)
                for path, title in _unpacked(files, Path(folder))
                for layer, kind in pyogrio.list_layers(path)
                if kind is not None
            ]
            if len(layers) > _MAX_LAYERS:
                raise InputError(f"it has more layers than the limit of {_MAX_LAYERS}")
            for path, layer, title in layers:
                found += _read(path, layer, title, len(layers) > 1, MAX_FEATURES - len(found))
        except InputError:
            raise
        except Exception as error:  # GDAL, GEOS and the text codecs each have their own
            raise InputError(f"it is damaged ({shown(str(error).replace(folder, ''))})") from None
    return found


def _unpacked(files: dict[str, bytes], folder: Path) -> Iterator[tuple[str, str]]:
    """Copies under plain names, as GDAL reads meaning into a name. Each dataset comes with a shapefile's own name."""
    stems = list(dict.fromkeys(name.rpartition(".")[0] for name in files))
    copies = {
        name: folder / f"{stems.index(name.rpartition('.')[0])}.{name.rpartition('.')[2].lower()}" for name in files
    }
    for name, copy in copies.items():
        copy.write_bytes(files[name])
    for name, copy in copies.items():
        if copy.suffix == ".shp":
            if not copy.with_suffix(".shx").exists():
                raise InputError("a shapefile needs its .shx beside it, and its .dbf and .prj; copy or zip them all")
            if not files[name].startswith(_SHAPEFILE) or int.from_bytes(files[name][24:28], "big") * 2 > len(
                files[name]
            ):
                raise InputError("its .shp is cut short or damaged")
            yield str(copy), PurePosixPath(name).stem
        elif copy.suffix == ".json":
            yield f"ESRIJSON:{copy}", ""
        elif copy.suffix == ".gpkg":
            yield f"GPKG:{copy}", ""


def _read(path: str, layer: str, title: str, name_layer: bool, most: int) -> Iterator[Feature]:
    import shapely
    from pyogrio import raw

    about, _, shapes, fields = raw.read(path, layer=layer, max_features=most + 1, datetime_as_string=True)
    if len(shapes) > most:
        raise InputError(f"it has more features than the limit of {MAX_FEATURES}")
    columns = {name: values.tolist() for name, values in zip(about["fields"], fields, strict=True)}
    members = [
        {
            "type": "Feature",
            "geometry": None if shape is None or shape.is_empty else _listed(shape.__geo_interface__),
            "properties": {name: _stated(values[index]) for name, values in columns.items()},
        }
        for index, shape in enumerate(shapely.from_wkb(shapes))
    ]
    system = None if not about["crs"] or "Undefined" in about["crs"][:40] else about["crs"]
    for feature in features({"type": "FeatureCollection", "features": members}):
        place = feature.place + f" of layer {shown(title)}" * name_layer
        yield dataclasses.replace(feature, place=place, system=system, layer=title)


def _listed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _listed(part) for key, part in value.items()}
    return [_listed(part) for part in value] if isinstance(value, (list, tuple)) else value


def _stated(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value
