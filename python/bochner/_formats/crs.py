"""Coordinate systems: from text to pyproj's objects, and from a file's own words to a code."""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

from bochner._support import checks, warn

# For longitude and latitude in a file that names no datum.
DEGREES = (
    'GEOGCS["unknown",DATUM["unknown",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'
)
# What tells degrees without pyproj: the forms of WKT, PROJ and ArcInfo, and EPSG's usual codes.
_GEOGRAPHIC = re.compile(
    r"(?is)(?!.*(?:PROJ(?:CS|CRS)\s*\[|ProjectedCRS))(?:\s*WGS ?84\s*$"
    r"|.*(?:GEOGC|ellipsoidal|proj=(?:longlat|latlon|lonlat)|CRS:?8[34]|Projection\s+GEOGRAPHIC)"
    r"|(?:[^\[{]*EPSG\D+(?:0/)?|\s*)(?!4217|4647|465[2-6])"
    r"(?:41[2-9]\d|4[26]\d\d|43[0-2]\d|47[0-5]\d|4490|4937|4979|6318|6668|7844)\b)"
)


def is_keywords(crs: str) -> bool:
    """Whether it is ArcInfo's old form of a .prj file."""
    return re.match(r"(?i)\s*Projection\s", crs) is not None


def coordinate_system(crs: str) -> Any:
    """As pyproj's CRS."""
    pyproj = checks.optional("pyproj", "io")
    text = _from_keywords(crs) if is_keywords(crs) else crs.strip()
    try:
        system = pyproj.CRS(re.sub(r"(?i)^\+init=(\S+)$", r"\1", text))
    except pyproj.exceptions.CRSError:
        system = None
    # PROJ takes bare words for the nearest name that it knows, however far that is.
    if system is None or not (
        re.search(r"[:=\[]|^\d+$", text) or text.replace(" ", "") == system.name.replace(" ", "")
    ):
        raise ValueError(
            f"crs must be a known code such as 'EPSG:28992', WKT or a PROJ string, "
            f"got {checks.shown(crs)}"
        )
    return system


def _from_keywords(text: str) -> str:
    """As WKT, or "". Only GDAL reads this form, and only beside a grid."""
    rasterio = checks.optional("rasterio", "io")
    with tempfile.TemporaryDirectory() as folder:
        grid = Path(folder, "a.asc")
        grid.write_text("ncols 1\nnrows 1\nxllcorner 1\nyllcorner 1\ncellsize 1\n0\n")
        grid.with_suffix(".prj").write_text(text.strip(), encoding="utf-8")
        with rasterio.open(grid, driver="AAIGrid") as image:
            wkt = image.crs.to_wkt() if image.crs else ""
    # These are what GDAL makes up for a projection or a datum that it does not know.
    made_up = wkt.startswith("LOCAL_CS") or ("WGS_1984" in wkt and "WGS" not in text.upper())
    return "" if made_up else wkt


def recognised(crs: str | None) -> Any:
    """The system, or None with a warning, where an unknown one is no reason to lose a field."""
    try:
        return None if crs is None else coordinate_system(crs)
    except (ImportError, ValueError) as error:
        warn(f"the crs is not understood, so GIS programs will not see it: {error}")
        return None


def same_system(first: str, second: str) -> bool:
    """Whether both put a grid in the same place. In a grid x runs east, in any system."""

    def east_first(part: dict[str, Any]) -> dict[str, Any]:
        if len(axes := part.get("axis", [])) > 1:
            north = axes[0]["direction"] == "north" and axes[1]["direction"] == "east"
            if north or axes[0]["name"].lower() == "northing":
                axes[:2] = axes[1::-1]
        return part

    try:
        a, b = (
            coordinate_system(json.dumps(json.loads(system.to_json(), object_hook=east_first)))
            for system in map(coordinate_system, (first, second))
        )
    except (ImportError, ValueError):
        return first.strip().casefold() == second.strip().casefold()
    # For PROJ, a datum of this name equals any other on its ellipsoid.
    nameless = {getattr(system.datum, "name", "") == "unknown" for system in (a, b)}
    return len(nameless) == 1 and a.equals(b)


def identified(crs: str) -> str:
    """The code of exactly this system, or else the text itself."""
    try:
        matches = coordinate_system(crs).list_authority(min_confidence=60)
    except (ImportError, ValueError):
        return crs
    matches.sort(key=lambda match: (match.auth_name != "EPSG", -match.confidence))
    codes = (f"{match.auth_name}:{match.code}" for match in matches)
    return next((code for code in codes if same_system(code, crs)), crs)


def is_geographic(crs: str) -> bool:
    """Whether its coordinates are longitude and latitude, as far as can be told."""
    try:
        return bool(coordinate_system(crs).is_geographic)
    except (ImportError, ValueError):
        return _GEOGRAPHIC.match(crs) is not None
