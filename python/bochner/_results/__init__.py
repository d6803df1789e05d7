"""Data and results, and how they are read, saved and shown."""

from bochner._results.data import Data, checked_data
from bochner._results.field import Field, field_rows, simulated, value_summary, warn_if_geographic
from bochner._results.prediction import CrossValidation, Prediction
from bochner._results.report import Report, amended, inexact
from bochner._results.variogram import Variogram
