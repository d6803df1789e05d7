"""Covariance models and margins."""

from bochner._models.coregionalized import (
    Coregionalized,
    direct_model,
    is_template,
    require_complete,
)
from bochner._models.kernels import SingularPower
from bochner._models.marginals import (
    LogNormal,
    Margin,
    Marginal,
    Mean,
    NormalScore,
    SinhArcsinh,
    checked_marginal,
    normal_scores,
    require_exact_data,
)
from bochner._models.model import Family, Model, Nugget, anatomy, checked_model, summed, term_of
from bochner._models.parse import Grammar, parse, parse_model, parse_written, rebuilds
from bochner._models.rotation import angles_of, rotation
from bochner._models.terms import Term, unit_vector
