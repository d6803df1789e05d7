"""Moving neighbourhoods."""

from typing import Any

from bochner import _core
from bochner._support import Value, checks, store


class Search(Value):
    """Which data a target is kriged from, for `neighbors=`.

    `max_distance` is Euclidean, or a tuple of semi-axes along the model's axes. Of the data in
    reach it keeps the nearest `per_sector` in each quadrant or octant of the coordinate axes, then
    the nearest `count` of those (None for all), in the model's metric. A target with fewer than
    `min_count` is NaN, and the report counts it.
    """

    count: int | None = 32
    max_distance: float | tuple[float, ...] | None = None
    min_count: int = 1
    per_sector: int | None = None

    def __post_init__(self) -> None:
        for name in ("count", "per_sector"):
            if getattr(self, name) is not None:
                store(self, **{name: checks.integer(name, getattr(self, name), 1)})
        store(self, min_count=checks.integer("min_count", self.min_count, 1, self.count or 2**62))
        if self.max_distance is not None:
            reach = [checks.positive("max_distance", x) for x in checks.entries(self.max_distance)]
            if not 1 <= len(reach) <= 3:
                raise ValueError(f"max_distance must have 1, 2 or 3 entries, got {len(reach)}")
            store(self, max_distance=tuple(reach) if len(reach) > 1 else reach[0])

    def __repr__(self) -> str:
        text = super().__repr__()
        return text.replace("(", "(count=None, ", 1) if self.count is None else text


def core_search(neighbors: Any, available: int) -> _core.Search | None:
    """None where every target is to see all the data."""
    if isinstance(neighbors, str):
        checks.choice("neighbors", neighbors, ("auto", "all"))
        return None
    if not isinstance(neighbors, Search):
        neighbors = Search(checks.integer("neighbors", neighbors, 1))
    count, reach, least, per_sector = neighbors.__getstate__().values()
    if reach is None and per_sector is None and least <= available <= (count or available):
        return None
    return _core.Search(count, () if reach is None else checks.entries(reach), least, per_sector)
