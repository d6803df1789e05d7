"""A domain, and the part of it that is wanted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner._domains import Grid, Sites, is_ensemble
from bochner._results import Field, warn_if_geographic
from bochner._support import checks


class Region:
    """A Field, as the domain or as `where`, brings its CRS and its cells that are not NaN. `mask`
    is None if all sites are wanted."""

    def __init__(self, domain: Any, where: Any, name: str) -> None:
        fields = [given for given in (domain, where) if isinstance(given, Field)]
        self.sites = Sites.of(domain.domain if isinstance(domain, Field) else domain, name)
        self.crs = next((field.crs for field in fields if field.crs), None)
        warn_if_geographic(self.crs)
        masks = [self._known_cells(field) for field in fields]
        if where is not None and not isinstance(where, Field):
            masks.append(self._checked(where))
        wanted = np.logical_and.reduce(masks)
        if not wanted.any():
            raise ValueError(f"where, or the NaN cells of the {name}, leave no site to compute")
        self.mask: NDArray[np.bool_] | None = None if wanted.all() else wanted

    def _known_cells(self, field: Field) -> NDArray[np.bool_]:
        own = Sites(field.domain)
        if isinstance(grid := self.sites.public, Grid):
            apart = own.shape != grid.shape or not isinstance(own.public, Grid)
            apart = (
                apart
                or np.abs(np.subtract(own.bounds, self.sites.bounds) / grid.spacing).max() > 0.01
            )
        else:
            apart = not np.array_equal(own.points(), grid)
        if apart:
            raise ValueError(
                f"a Field given as where must lie on the domain, {self.sites}, but lies on "
                f"{own}: give the Field itself as the domain"
            )
        known = ~np.isnan(field.values)
        return known.all(axis=0) if is_ensemble(field.values, field.domain) else known

    def _checked(self, where: Any) -> NDArray[np.bool_]:
        mask = np.ma.filled(where, False) if np.ma.isMaskedArray(where) else np.asarray(where)
        if mask.dtype != bool:
            raise TypeError(f"where must be a boolean array or a Field, got {checks.shown(where)}")
        if mask.shape != self.sites.shape:
            raise ValueError(f"where must have the shape {self.sites.shape}, got {mask.shape}")
        return mask
