"""The coordinate system of a text grid, which lies in a file beside it."""

import contextlib
import html
import re
from pathlib import Path

from bochner._formats.crs import coordinate_system, identified, is_keywords, same_system
from bochner._formats.source import read_text
from bochner._support import checks, warn


def crs_beside(file: Path) -> str | None:
    """From the .prj file, or else from the notes that GDAL keeps."""
    for path in (file.with_suffix(".prj"), file.with_suffix(".PRJ")):
        if path.is_file() and path != file and path.read_bytes().strip():
            try:
                return identified(read_text(path).decode().strip())
            except ValueError as error:
                warn(f"{path} is left out: {error}")
    notes = file.with_name(f"{file.name}.aux.xml")
    found = notes.is_file() and re.search(rb"<SRS[^>]*>([^<]+)", notes.read_bytes())
    return identified(html.unescape(found[1].decode(errors="replace"))) if found else None


def prj_text(crs: str) -> tuple[str, bool]:
    """What a .prj file holds, and whether that is the whole system. Its own forms need no extra."""
    if is_keywords(crs) or re.fullmatch(r"(?s)\s*(PROJCS|GEOGCS|LOCAL_CS)\s*\[.*\]\s*", crs):
        return crs.strip(), True
    system, texts = coordinate_system(crs), []
    for dialect in ("WKT1_ESRI", "WKT1_GDAL"):  # only the second has a datum shift
        with contextlib.suppress(RuntimeError):  # pyproj's error for what a dialect cannot say
            texts.append(system.to_wkt(dialect))
    if not texts:
        raise ValueError(f"a .prj file cannot hold the crs {checks.shown(crs)}: use .nc")
    return next(((text, True) for text in texts if same_system(text, crs)), (texts[0], False))
