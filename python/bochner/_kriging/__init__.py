"""Kriging and cross-validation."""

from bochner._kriging.drift import Drift
from bochner._kriging.krige import cross_validate
from bochner._kriging.kriger import Kriger, ill_conditioned, jitter_details
from bochner._kriging.observations import Observations, nearest_nodes
from bochner._kriging.trend import Monomials, Trend, checked_degree, residuals
