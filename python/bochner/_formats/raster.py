"""Reading any local raster that GDAL knows, through rasterio."""

import glob
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bochner._domains import Grid
from bochner._formats.crs import identified
from bochner._formats.foreign import library_errors, require_room, size_on_disk, stacked, unpacked
from bochner._formats.record import MOMENTS, Record
from bochner._formats.source import TIFF, ZIP, first_bytes
from bochner._support import checks, warn

# These drivers fetch from services, or from sources that cannot be checked beforehand.
_REMOTE = {
    *("DAAS", "DERIVED", "EEDA", "EEDAI", "GTI", "HTTP", "KMLSUPEROVERLAY", "MRF", "NGW", "OGCAPI"),
    *("PLMOSAIC", "PostGISRaster", "STACIT", "STACTA", "WCS", "WMS", "WMTS"),
}
# These take a table for a raster: by a header of the same stem, or by digits at certain places.
_CREDULOUS = {"EHdr", "ENVI", "GenBin", "ISCE", "PAux", "ROI_PAC", "USGSDEM"}
_ARCHIVES = (ZIP, b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\xd0\xcf\x11\xe0")  # workbooks among them
_OPTIONS = {
    "GXF_DATATYPE": "Float64",
    "GDAL_ONE_BIG_READ": "NO",  # or raw cells that are cut short are filled up with zeros
    # Should a local format name a remote file all the same, these make the request fail unsent.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "none://none",
    "GDAL_HTTPS_PROXY": "none://none",
}


def read(file: Path, head: bytes) -> Record | None:
    has_lines = re.search(rb"[\r\n]", head) and not re.search(rb"[\x01-\x08\x0e-\x19]", head[:4096])
    is_text = bool(has_lines) or head.startswith((b"\xff\xfe", b"\xfe\xff"))
    if is_text and file.suffix.lower() in (".csv", ".tsv", ".xyz"):  # spares loading GDAL
        return None
    try:
        rasterio = checks.optional("rasterio", "io")
    except ImportError:
        if head.startswith(TIFF) or not (is_text or head.startswith(_ARCHIVES)):
            raise
        return None
    with rasterio.Env(**_OPTIONS) as gdal:
        drivers = set(gdal.drivers()) - _REMOTE
        size = _local_size(file.absolute(), drivers, set())
        drivers.discard("XYZ")  # which has only single precision, unlike node_table
        if is_text and b"\0" not in head and file.suffix.lower() != ".dem":
            drivers -= _CREDULOUS
        if (image := _opened(file, drivers)) is None:
            if head.startswith(TIFF):
                raise ValueError("the TIFF is damaged or cut short")
            return None
        with image:
            return _record(image, file, size)


def _opened(file: Path, drivers: Collection[str]) -> Any:
    """None if no driver knows the format."""
    rasterio = checks.optional("rasterio", "io")
    with library_errors():
        try:
            return rasterio.io.DatasetReader(str(file.absolute()), driver=list(drivers))
        except rasterio.RasterioIOError as error:
            if "not recognized as" not in str(error) and not file.is_dir():
                raise
    return None


def _local_size(file: Path, drivers: Collection[str], seen: set[Path]) -> int:
    """The bytes that may hold the raster. Refuses one that refers to anything but local files."""
    for suffix in (".msk", ".MSK", ".ovr", ".OVR"):  # GDAL opens these in any format
        companion = file.with_name(file.name + suffix)
        if companion.is_file() and not first_bytes(companion).startswith(TIFF):
            raise ValueError(f"{companion.name} beside it is no TIFF: move it away")
    if file.is_dir():
        return size_on_disk(file)
    stem = "" if file.suffix == ".adf" else glob.escape(file.stem)
    size = sum(path.stat().st_size for path in file.parent.glob(f"{stem}*") if path.is_file())
    head = first_bytes(file, 4096)
    if re.match(rb"\W*(<\?xml[^>]*>\s*)?<(GDAL_WM|WCS_GDAL|GDALTileIndex|WMS_|WMT_)", head):
        raise ValueError("the file describes a service or an index, and only local files are read")
    if b"<VRTDataset" not in head.partition(b"\0")[0]:
        return size
    with library_errors():
        elements = list(ElementTree.parse(file).iter())
    for element in elements:
        for key, name in ((element.tag, element.text or ""), *element.items()):
            if not re.search(r"(?i)(source(filename|dataset)|dempath)$", key):
                continue
            relative = any((k.lower(), v) == ("relativetovrt", "1") for k, v in element.items())
            source = (file.parent / name if relative else Path(name)).resolve()
            if re.search(r"://|^\s*/vsi|^\s*\w\w+:|<", name) or not source.exists():
                raise ValueError(f"it refers to {checks.shown(name)}, which is no local file")
            if source not in seen:
                size += _local_size(source, drivers, seen := seen | {source})
                if (image := _opened(source, drivers)) is None:
                    raise ValueError(f"it refers to {checks.shown(name)}, which is no local raster")
                image.close()
    return size


def _record(image: Any, file: Path, size: int) -> Record:
    if not image.count:
        raise ValueError(
            f"the file holds the rasters {checks.shown(image.subdatasets)}: copy one to a file of "
            "its own, as gdal_translate does"
        )
    require_room((image.count, image.width, image.height), size)
    with library_errors():
        bands = [k for k, role in enumerate(image.colorinterp) if k == 0 or role.name != "alpha"]
        stored = np.stack([image.read(k + 1, masked=False) for k in bands])
        hidden = image.read_masks([k + 1 for k in bands]) == 0
        wkt = image.crs.to_wkt(version="WKT2_2019") if image.crs else None
        placed_by_points, envi = image.gcps[0] or image.rpcs, image.tags(ns="ENVI")
    # GDAL takes a short ENVI file for a sparse one, and fills it up with zeros.
    is_raw = image.driver == "ENVI" and envi.get("file_compression", "0") == "0"
    if is_raw and file.stat().st_size < int(envi.get("header_offset", 0)) + stored.nbytes:
        raise ValueError("the file is shorter than its header says: it is damaged or cut short")
    transform = tuple(image.transform)[:6]
    if image.transform.is_identity and placed_by_points:
        raise ValueError("the image is placed by control points: warp it to a grid first")
    if image.transform.is_identity and wkt is None:
        warn(f"{file}: the image is not georeferenced, so coordinates count cells from its corner")
        transform = (1, 0, 0, 0, -1, image.height)
    grid, flipped = _grid(transform, image.width, image.height)
    declared = {image.nodatavals[k] for k in bands} - {None}
    scale, offset = (np.array(each)[bands, None, None] for each in (image.scales, image.offsets))
    # A band's own code is in its mask, and may be a value in another band.
    codes = list(declared) if len(declared) < 2 else [np.nan]
    values = unpacked(np.where(hidden, np.nan, stored), codes, scale, offset, file)
    values = np.flip(values.transpose(0, 2, 1), flipped)
    names, layers = [image.descriptions[k] for k in bands], image.descriptions == MOMENTS
    if len(values) > 1 and all(names) and not layers:
        values = stacked(values, names, file)
    values = values[0] if len(values) == 1 else values
    return Record(values, grid, wkt and identified(wkt), layers=MOMENTS * layers)


def _grid(transform: tuple[float, ...], width: int, height: int) -> tuple[Grid, tuple[int, ...]]:
    """The grid, and the axes of a [band, x, y] array along which the file runs backwards."""
    dx, x_shear, left, y_shear, dy, top = transform
    if abs(x_shear) * height > 1e-6 * abs(dx) or abs(y_shear) * width > 1e-6 * abs(dy):
        raise ValueError("the image is rotated or sheared: warp it to north-up, as gdalwarp does")
    axes = (left, dx, width), (top, dy, height)
    origin = [start + step * (0.5 if step > 0 else count - 0.5) for start, step, count in axes]
    flipped = tuple(axis for axis, step in ((1, dx), (2, dy)) if step < 0)
    return Grid((width, height), (abs(dx), abs(dy)), origin), flipped
