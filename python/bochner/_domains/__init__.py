"""Where a field lives: grids and points."""

from bochner._domains.axis_names import PLACES, Column, axis_of, folded, warn_if_degrees, words_of
from bochner._domains.grid import Grid
from bochner._domains.points import in_axis_order
from bochner._domains.sites import Sites, Window, is_ensemble
