"""Formats that are not read, each by its name and with a way to convert it."""

from __future__ import annotations

import re
from pathlib import PurePath

from ...model.errors import InputError

_OGR = "convert it with `ogr2ogr out.gpkg FILE`, or in QGIS"
_SAVE = "save it as .xlsx or .csv"
_EXPORT = "export the points as CSV from the program that wrote it"
_UNPACK = "unpack it, and give the survey that is in it"
# What it is; how it starts; its suffixes; what to do.
_FORMATS = (
    ("an old or password-protected Excel file", rb"\xd0\xcf\x11\xe0", "", _SAVE),
    ("an OpenDocument spreadsheet", rb"PK.{28}mimetypeapplication/vnd.oasis", ".ods", _SAVE),
    ("a spreadsheet of a kind that is not read", b"", ".numbers .xlsb", _SAVE),
    (
        "an AutoCAD DXF drawing",
        rb"(\s*999\s.*?)?\s*0\s+SECTION\s|AutoCAD Binary DXF",
        ".dxf",
        f"{_OGR}, and give --crs",
    ),
    ("an AutoCAD DWG drawing", rb"AC10\d\d\0", ".dwg", _EXPORT),
    ("a LAS point cloud", rb"LASF", ".las .laz", _EXPORT),
    ("a Parquet table", rb"PAR1", ".parquet", _OGR),
    ("a FlatGeobuf layer", rb"fgb\x03", ".fgb", _OGR),
    ("a MapInfo layer", rb"!table|(?i:version) +\d+\s+(?i:charset)", ".mif .mid", _OGR),
    ("an SQLite database, not a GeoPackage", rb"SQLite format 3\0", "", _OGR),
    ("a part of a shapefile", b"", ".dbf .shx .prj .cpg", "give the .shp beside it"),
    ("GML", rb".{0,1000}opengis.net/(gml|wfs)", ".gml", _OGR),
    ("OpenStreetMap data", rb".{0,200}<osm\b", ".osm .pbf", _OGR),
    ("TopoJSON", rb'\s*\{\s*"type"\s*:\s*"Topology"', ".topojson", _OGR),
    ("LandXML", rb".{0,400}<LandXML\b", "", _EXPORT),
    ("a field controller's job", rb".{0,400}<JOBFile\b", ".job .jxl .rw5 .gsi .dc .sdr", _EXPORT),
    ("a raw GNSS log", rb".{60}RINEX VERSION|\xb5\x62[\x01\x02]", ".ubx .obs", _EXPORT),
    ("an NMEA log", rb"\s*\$G[A-Z]{4},", ".nmea", "mark each receiver as a waypoint, and export GPX or CSV"),
    ("a raster or a picture", rb"II[*+]\0|MM\0[*+]|\x89PNG|\xff\xd8\xff", "", "list the points in a CSV"),
    ("a document", rb"%PDF|\{\\rtf", ".docx .odt", "copy its table into a spreadsheet, and " + _SAVE),
    ("a GIS project", b"", ".qgz .qgs .aprx .mxd", "export the layer as a GeoPackage"),
    ("a compressed archive", rb"\x1f\x8b|7z\xbc\xaf|Rar!|\xfd7zXZ|BZh\d1AY", "", _UNPACK),
)


def refuse_unread(data: bytes, name: str) -> None:
    for kind, start, suffixes, advice in _FORMATS:
        if (start and re.match(start, data[:2000], re.DOTALL)) or PurePath(name).suffix.lower() in suffixes.split():
            raise InputError(f"it is {kind}; {advice}")


def unread_archive(names: list[str]) -> InputError:
    if any(".gdb/" in name.lower() for name in names):
        return InputError(f"it is a file geodatabase; {_OGR}")
    return InputError(
        f"it is an archive, but neither an .xlsx workbook, a KMZ with placemarks nor a shapefile; {_UNPACK}"
    )
