"""The files that GIS programs keep beside a grid, and would apply to a new one of its name."""

import re
from pathlib import Path

from bochner._formats.suffixes import FORMATS
from bochner._support import warn

# After the grid's whole name: overviews, masks and statistics, and those of one another.
_OWN = r"(\.(ovr|msk|aux|aux\.xml|rrd|vat\.dbf|vat\.cpg))+"
_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")  # have no .prj without a world file


def settle(target: Path, staged: Path) -> list[Path]:
    """The side files that must go as `target` is replaced by the files in the folder `staged`.

    One that is named by the stem alone may be another data set's. It stays, with a warning.
    """
    place, suffixes = target.resolve(), FORMATS[target.suffix.lower()].beside
    names = {place.name, target.name} if target.parent.resolve() == place.parent else {place.name}
    own = re.compile(f"(?:{'|'.join(map(re.escape, names))})(?i:{_OWN})")
    near = [path for path in place.parent.iterdir() if path.name.startswith((place.stem, *names))]
    stale = [path for path in near if own.fullmatch(path.name) and path.is_file()]
    kin = [path for path in near if path.stem == place.stem and path.name not in names]
    for path in kin:
        if path.suffix.lower() not in suffixes or not path.is_file():
            continue
        new = staged / path.name
        if new.exists() and new.read_bytes() == path.read_bytes():
            continue
        owners = [other.name for other in kin if _may_own(other, path.suffix.lower(), suffixes)]
        lacks_crs = path.suffix.lower() == ".prj" and not any(staged.glob("*.prj"))
        lead = "the field has no crs: " * lacks_crs
        if owners or not (place.exists() or new.exists()):
            new.unlink(missing_ok=True)
            warn(
                f"{lead}{path} is kept, as it may belong to {', '.join(owners) or 'other data'}, "
                f"but GIS programs will apply it to {place.name}: save under another name"
            )
        else:
            stale.append(path)
            if lacks_crs:
                warn(f"{lead}the old {path} is removed")
    return stale


def _may_own(other: Path, side: str, sides: tuple[str, ...]) -> bool:
    suffix = other.suffix.lower()
    if suffix in FORMATS and suffix != ".dat":  # which is also ENVI's
        return side in FORMATS[suffix].beside
    return suffix not in sides and not (side == ".prj" and suffix in _PICTURES)
