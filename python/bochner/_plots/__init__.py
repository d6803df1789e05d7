"""Arrays to matplotlib axes."""

from bochner._plots.canvas import given_axes, line_style, new_axes, one_axes
from bochner._plots.curves import DASHES, LABELS, draw_curve, draw_estimates, label_lags
from bochner._plots.fields import plot_data, plot_field
from bochner._plots.layers import sample_of
from bochner._plots.notebook import html_table
from bochner._plots.pixels import rasterize
from bochner._plots.prediction import plot_prediction
from bochner._plots.rows import VALIDATION_ROW, Row, field_row, plot_rows, prediction_row
from bochner._plots.validation import plot_validation
