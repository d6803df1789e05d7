"""From the name of a coordinate system to what GIS programs read."""

import re
from typing import Any

from bochner._support import checks


def is_wkt(crs: str) -> bool:
    return re.fullmatch(r"\s*[A-Za-z_]+\s*\[.*\]\s*", crs, re.DOTALL) is not None


def coordinate_system(crs: str) -> Any:
    """As rasterio's CRS. Only three forms are tried, as GDAL would also follow a path or a URL."""
    rasterio = checks.optional("rasterio", "io")
    text = crs.strip()
    try:
        with rasterio.Env():  # keeps GDAL's own complaints off the terminal
            if is_wkt(text):
                return rasterio.CRS.from_wkt(text)
            if text.startswith("+"):
                return rasterio.CRS.from_proj4(text)
            if re.fullmatch(r"\w+:[\w+]+", text):
                return rasterio.CRS.from_user_input(text)
    except ValueError as error:
        raise _unknown(crs) from error
    raise _unknown(crs)


def _unknown(crs: str) -> ValueError:
    return ValueError(
        f"crs must be a known code such as 'EPSG:28992', WKT or a PROJ string, "
        f"got {checks.shown(crs)}"
    )


def is_geographic(crs: str) -> bool:
    """Whether its coordinates are longitude and latitude, as far as can be told."""
    try:
        return bool(coordinate_system(crs).is_geographic)
    except (ImportError, ValueError):
        return re.match(r"(?i)\s*(GEOGC|EPSG:4326\b|\+proj=(longlat|latlong))", crs) is not None
