"""Reads sites as map tools save them: GeoJSON, a feature on each line, or Esri's JSON.

An area counts as its middle, and lines beside points or areas are left out. Web Mercator is converted. Any other system
that is not in degrees is refused, unless the properties give a latitude and a longitude.
"""

import csv
import io
import math
import re
from collections.abc import Iterator
from statistics import fmean
from typing import Any, NamedTuple

from app.formats.documents import parse_json
from app.formats.text import Report
from app.formats.topology.attributes import LATITUDE, LONGITUDE
from app.formats.topology.draft import Position, counted
from solver.model.errors import InputError, quote
from solver.model.snapshot import MAX_NODES

FEATURE_ID = "feature id"
"""The title of the column for a feature's own id, which is not among its properties."""

_START = re.compile(r'\s*(?:\x1e|(?://.*\n\s*|/\*.*\*/\s*)?\{\s*"|\[\s*[{\]])')
_NEXT_FEATURE = re.compile(r"(?<=\})[ \t]*\n(?=[\s\x1e]*\{)")
_A_FEATURE = re.compile(r'"geometry"\s*:')
_WEB_MERCATOR = {"3857", "3785", "900913", "102100", "102113"}
_MERCATOR_RADIUS_M = 6_378_137
_MOST_PROPERTIES = 200
_POINT, _AREA, _LINE = range(3)
"""Of a feature's several geometries, the first in this order gives its place."""

Pair = tuple[float, float]


class _Geometry(NamedTuple):
    """Whether a feature is a point, an area or a line, and where it lies."""

    kind: int
    middle: Pair
    """The mean of its corners, in the file's own x and y."""


class Features(NamedTuple):
    """A map's sites as a CSV table, and for each row its place in the file."""

    text: str
    wheres: list[str]


def is_map(text: str) -> bool:
    """Whether a table of sites is JSON from a map tool, and not CSV."""
    return bool(_START.match(text))


def read_features(text: str, report: Report) -> Features:
    """Turn a map into a CSV table with a row for each feature: its properties, latitude and longitude."""
    if len(_A_FEATURE.findall(text)) > MAX_NODES:
        raise InputError(f"has more features than the limit of {MAX_NODES:,}. Split the network.")
    document = _document(text)
    features = {f"features[{index}]": feature for index, feature in enumerate(document["features"])}
    shapes = {where: _shape(where, feature) for where, feature in features.items()}
    lines = [where for where, shape in shapes.items() if shape and shape.kind == _LINE]
    if 0 < len(lines) < len(features):
        report(f"Left out {counted(len(lines), 'line')} of the map: only points and areas are sites.")
        for where in lines:
            del features[where], shapes[where]
    if wide := sum(shape is not None and shape.kind != _POINT for shape in shapes.values()):
        report(f"Placed {counted(wide, 'site')} at the middle of an area or line.")
    rows = {where: _properties(feature) for where, feature in features.items()}
    titles = list(dict.fromkeys(title for row in rows.values() for title in row))
    if len(titles) > _MOST_PROPERTIES:
        raise InputError(f"the features have more than the limit of {_MOST_PROPERTIES} properties. Export fewer.")
    axes = [next((t for t in titles if axis.unit_in(t) is not None), axis.names[0]) for axis in (LATITUDE, LONGITUDE)]
    middles = {where: shape.middle for where, shape in shapes.items() if shape}
    for where, position in _positions(middles, _system(document), set(axes) <= set(titles), report).items():
        rows[where] |= zip(axes, (f"{degrees:.7f}" for degrees in position), strict=True)
    table = io.StringIO()
    writer = csv.DictWriter(table, list(dict.fromkeys(axes + titles)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows.values())
    return Features(table.getvalue(), list(rows))


def _document(text: str) -> dict[str, Any]:
    if _NEXT_FEATURE.search(text):
        text = "[" + _NEXT_FEATURE.sub(",\n", text) + "]"
    data = parse_json(text.replace("\x1e", " "), allow_nan=True)
    if isinstance(data, list):
        data = {"features": data}
    elif isinstance(data, dict) and "geometry" in data:
        data = data | {"features": [data]}
    if not (isinstance(data, dict) and isinstance(data.get("features"), list) and data["features"]):
        raise InputError('this JSON has no "features". Give the sites as GeoJSON, or as a CSV table.')
    return data


def _properties(feature: dict[str, Any]) -> dict[str, str]:
    own = feature.get("properties", feature.get("attributes", None if "geometry" in feature else feature))
    values = {FEATURE_ID: feature.get("id") if own is not feature else None} | (own if isinstance(own, dict) else {})
    return {
        " ".join(name.split()): " ".join(
            ("; ".join(map(str, value)) if isinstance(value, list) else str(value)).split()
        )
        for name, value in values.items()
        if value is not None and not isinstance(value, dict)
    }


def _shape(where: str, feature: object) -> _Geometry | None:
    if not isinstance(feature, dict):
        raise InputError(f"{where}: should be a JSON object, not {quote(feature)}.")
    try:
        return min(_shapes(feature.get("geometry")), key=lambda shape: shape.kind, default=None)
    except (TypeError, ValueError, LookupError, AttributeError):
        raise InputError(f"{where}: its geometry is not valid. A Point has the coordinates [east, north].") from None


def _shapes(geometry: Any) -> Iterator[_Geometry]:
    if not geometry:
        return
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if geometry.get("x") is not None:
        yield _Geometry(_POINT, _middle([[geometry["x"], geometry["y"]]]))
    elif kind == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _shapes(member)
    elif coordinates := coordinates or geometry.get("rings") or geometry.get("paths"):
        if kind in ("Point", "MultiPoint"):
            yield _Geometry(_POINT, _middle([coordinates] if kind == "Point" else coordinates))
        elif kind in ("Polygon", "MultiPolygon") or "rings" in geometry:
            outline = max((part[0] for part in coordinates), key=len) if kind == "MultiPolygon" else coordinates[0]
            yield _Geometry(_AREA, _middle(outline[:-1] if outline[0] == outline[-1] else outline))
        else:
            yield _Geometry(_LINE, _middle(coordinates if kind == "LineString" else coordinates[0]))


def _middle(points: list[list[Any]]) -> Pair:
    """The mean x and y of these points. A height, which may follow x and y, is left out."""
    if not all(isinstance(point, list) for point in points):
        raise TypeError
    return fmean(float(point[0]) for point in points), fmean(float(point[1]) for point in points)


def _system(document: dict[str, Any]) -> str:
    """The code of the coordinate reference system that the file declares, if it does."""
    declared = document.get("crs") or document.get("spatialReference") or ""
    return next(iter(re.findall(r"\d{4,6}", str(declared)[:1000])), "")


def _positions(middles: dict[str, Pair], system: str, has_own: bool, report: Report) -> dict[str, Position]:
    """Each feature's place in degrees.

    `has_own` says that the properties have a latitude and a longitude, which can stand in for the geometry.
    """
    if system in _WEB_MERCATOR:
        report(f"Converted the coordinates from Web Mercator (EPSG:{system}) to degrees.")
        return {where: _from_mercator(*middle) for where, middle in middles.items()}
    stray = next((where for where, (x, y) in middles.items() if not (abs(x) <= 180 and abs(y) <= 90)), None)
    if stray is None:
        return {where: (y, x) for where, (x, y) in middles.items()}
    if has_own:
        report("Took the sites' places from their properties, since the geometry is not in degrees.")
        return {}
    x, y = middles[stray]
    if abs(x) <= 90 and abs(y) <= 180:
        raise InputError(f"{stray}: {y:g} is no latitude. GeoJSON has the longitude first: swap the coordinates.")
    cause = f"the crs is EPSG:{system}, which is" if system else f"{stray}: the coordinates {x:.10g}, {y:.10g} are"
    raise InputError(
        f"{cause} not in degrees. Save the layer with the crs EPSG:4326 (WGS 84), as ogr2ogr -t_srs EPSG:4326 does."
    )


def _from_mercator(x: float, y: float) -> Position:
    north = math.asin(math.tanh(y / _MERCATOR_RADIUS_M))
    return math.degrees(north), math.remainder(math.degrees(x / _MERCATOR_RADIUS_M), 360)
