"""What the name of a column says about it."""

import re
import unicodedata
from collections.abc import Iterable

from bochner._support import warn

Column = str | int

_AXES = {
    **{name: name for name in ("x", "y", "z")},
    **dict.fromkeys(("east", "easting", "eastings", "utme", "rechtswert"), "east"),
    **dict.fromkeys(("north", "northing", "northings", "utmn", "hochwert"), "north"),
    **dict.fromkeys(("lon", "long", "lng", "longitude"), "lon"),
    **dict.fromkeys(("lat", "latitude"), "lat"),
}
# Words that may stand beside an axis. Any other, as in "x error" or "Y (ppm)", makes it no axis.
_QUALIFIER = (
    r"loc|location|coords?|coordinates?|pos|position|point|centroid|mid|grid|utm\d*|gps|wgs\d*"
    r"|decimal|dd|deg|degrees?|k?m|(?:kilo)?met(?:er|re)s?|ft|feet"
)
_AXIS = rf"(?:{_QUALIFIER})?({'|'.join(_AXES)})(?:{_QUALIFIER})?"
_FILLER = rf"{_QUALIFIER}|in|e|n|\d\d+"


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(name))


def axis_of(name: str) -> str | None:
    """What a column's name says it is: "x", "y", "z", "east", "north", "lon", "lat" or None."""
    words = [word for word in words_of(name) if not re.fullmatch(_FILLER, word)]
    if words[1:] in (["east"], ["north"]) and words[0].startswith(("lon", "lat")):
        del words[1]  # as in "longitude (degrees east)"
    match = re.fullmatch(_AXIS, words[0]) if len(words) == 1 else None
    return _AXES[match[1]] if match else None


def warn_if_degrees(names: Iterable[object]) -> None:
    """Warns if the coordinates of these names, in this order, include longitude or latitude."""
    angles = [str(name) for name in names if axis_of(str(name)) in ("lon", "lat")]
    if angles:
        warn(
            f"the coordinates ({', '.join(angles)}), in this order, are degrees of longitude and "
            "latitude but are treated as planar, which distorts distances: project them first, "
            "for example to UTM"
        )
