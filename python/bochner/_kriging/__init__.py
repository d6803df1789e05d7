"""Kriging and cross-validation."""

from bochner._kriging.drift import Drift
from bochner._kriging.krige import cross_validate
from bochner._kriging.kriger import REMEDY, Kriger, findings, ill_conditioned, warn_of
from bochner._kriging.lineup import Lineup
from bochner._kriging.observations import Observations
from bochner._kriging.region import Region
from bochner._kriging.search import Search
from bochner._kriging.trend import Monomials, Trend, checked_degree, residuals
