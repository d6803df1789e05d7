"""Data and results, and how they are read, saved and shown."""

from bochner._results.cross_validation import CrossValidation, cross_validated
from bochner._results.data import Data, checked_data
from bochner._results.distributions import checked_levels
from bochner._results.field import Field, field_rows, simulated, value_summary, warn_if_geographic
from bochner._results.prediction import Prediction, predicted
from bochner._results.report import Report, amended
from bochner._results.variables import Variables
from bochner._results.variogram import Variogram
