"""What the name of a column says about it."""

import re
import unicodedata
from collections.abc import Iterable

from bochner._support import warn

Column = str | int

PLACES: dict[str | None, int] = {"x": 0, "east": 0, "lon": 0, "y": 1, "north": 1, "lat": 1, "z": 2}
_AXES = {
    **{name: name for name in ("x", "y", "z")},
    **dict.fromkeys(("east", "easting", "eastings", "utme", "rechtswert"), "east"),
    **dict.fromkeys(("north", "northing", "northings", "utmn", "hochwert"), "north"),
    **dict.fromkeys(("lon", "long", "lng", "longitude", "longitud", "longitudine"), "lon"),
    **dict.fromkeys(("lat", "latitude", "latitud", "latitudine"), "lat"),
}
# Words that may stand beside an axis. Any other, as in "x error" or "Y (ppm)", makes it no axis.
_QUALIFIER = (
    r"loc|location|coords?|coordinates?|pos|position|point|centroid|mid|grid|utm\d*|gps|wgs\d*"
    r"|decimal|dd|deg|degrees?|k?m|(?:kilo)?met(?:er|re)s?|ft|feet"
)
# These make an axis only where no plainer name does: XCOLLAR gives way to X.
_LOOSE = (
    rf"{_QUALIFIER}|collar|site|station|sample|hole|well|[bd]h|cent(?:er|re)|pt|world|local|mine"
    r"|map|proj|(?:mga|nad|etrs|gda|epsg)\d*|dec|geo|va|c|\d\d+"
)
_DEGREES = re.compile(
    r"\b[xyg]?(lat|lon|long|lng)s?\d*\b|(lat|long)itud(?!inal)|\b(deg|degrees?|dd)\b"
    r"|(geo\w* ?)(breite|l(ae|\xe4)nge)|\bbreite\b|(breiten|l(ae|\xe4)ngen)grad"
)


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(name))


def axis_of(name: str, loosely: bool = False) -> str | None:
    """What a column's name says it is: "x", "y", "z", "east", "north", "lon", "lat" or None."""
    beside = _LOOSE if loosely else _QUALIFIER
    words = [word for word in words_of(name) if not re.fullmatch(rf"{beside}|in|e|n|\d\d+", word)]
    compass = len(words) == 2 and words[1] in ("east", "north", "west", "south", "w", "s")
    if compass and words[0].startswith(("lon", "lat")):
        del words[1]  # as in "longitude (degrees east)"
    axis = rf"(?:{beside})?({'|'.join(_AXES)})(?:{beside})?"
    match = re.fullmatch(axis, words[0]) if len(words) == 1 else None
    return _AXES[match[1]] if match else None


def _is_angle(name: str) -> bool:
    spaced = " ".join(words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("\xb0", " deg "))))
    return axis_of(name, loosely=True) in ("lon", "lat") or bool(_DEGREES.search(spaced))


def warn_if_degrees(names: Iterable[object]) -> None:
    """Warns if the coordinates of these names, in this order, include longitude or latitude."""
    angles = [str(name) for name in names if _is_angle(str(name))]
    if angles:
        warn(
            f"the coordinates ({', '.join(angles)}), in this order, are degrees of longitude and "
            "latitude but are treated as planar, which distorts distances: project them first, "
            "for example to UTM"
        )
