"""What kriging gives."""

import dataclasses
import os
import pickle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bochner._domains import Grid
from bochner._formats.record import AXES, MOMENTS, Record
from bochner._models import Margin, Marginal, Model
from bochner._plots import plot_prediction
from bochner._results.data import Data
from bochner._results.distributions import (
    checked_levels,
    checked_shares,
    distributions_of,
    on_both_scales,
)
from bochner._results.field import Field, record_of
from bochner._results.report import Report
from bochner._support import Array, public_subclasses


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Prediction:
    """Kriging's `mean` and `variance` over a `domain`, which are NaN where nothing is predicted.
    The report is `exact` if all data were used at every target, without jitter."""

    mean: Array
    variance: Array
    domain: Grid | Array
    report: Report
    data: Data
    model: Model | None = None
    crs: str | None = None
    _gaussian: tuple[Any, ...] | None = None

    def quantile(self, q: ArrayLike) -> Array:
        """The value that the field stays below with probability `q`, on the data's scale. A list
        of probabilities gives a leading axis."""
        return distributions_of(self).quantile(checked_shares("q", q))

    def exceedance(self, threshold: ArrayLike) -> Array:
        """The probability that the field is above `threshold`, which is on the data's scale. A
        list of thresholds gives a leading axis."""
        return distributions_of(self).exceedance(checked_levels("threshold", threshold))

    def save(self, path: str | os.PathLike[str], *, crs: str | None = None) -> None:
        """Writes the format that the suffix names. A failed write leaves an existing file whole.

        .npz, .nc and .zarr keep everything, and `load` reads them back. .tif, .vtk, .gslib and
        .csv are exports of the mean and the variance.
        """
        from bochner._formats.save import save

        save(whole_record(self, crs or self.crs), path)

    def to_xarray(self) -> Any:
        """A Dataset of "mean" and "variance", each as from `Field.to_xarray`."""
        from bochner._formats.cf import to_xarray

        return to_xarray(moments_record(self, self.crs))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draws the mean and the standard deviation, with the data, on two axes; returns them."""
        data = self.data.points, self.data.values
        return plot_prediction((self.mean, self.variance), self.domain, data, ax, options)

    def __repr__(self) -> str:
        gaps = np.count_nonzero(np.isnan(self.mean))
        left_out = f", {gaps} of them without a value" if gaps else ""
        return f"Prediction at {self.mean.size} targets{left_out}\n{self.report}"

    def __getstate__(self) -> dict[str, Any]:
        """A model that holds a lambda must not keep the numbers from being pickled."""
        try:
            pickle.dumps(self.model)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"model": None}
        return vars(self)


def predicted(
    means: Array,
    variances: Array,
    margin: Margin,
    location: float | Array,
    *,
    domain: Grid | Array,
    report: Report,
    data: Data,
    model: Model | None,
    crs: str | None = None,
) -> Prediction:
    """From the moments on the Gaussian scale, which it keeps and may change."""
    moments = on_both_scales(means, variances, margin, location)
    return Prediction(**moments, domain=domain, report=report, data=data, model=model, crs=crs)


def moments_record(prediction: Prediction, crs: str | None) -> Record:
    values = np.array([prediction.mean, prediction.variance], float)
    both = Field(values, prediction.domain, report=prediction.report, model=prediction.model)
    return dataclasses.replace(record_of(both, crs), layers=MOMENTS)


def whole_record(prediction: Prediction, crs: str | None) -> Record:
    """With the data, and what quantiles under a marginal need."""
    record = moments_record(prediction, crs)
    data, errors = prediction.data, prediction.data.error_variance
    parts = {f"data_{name}": column for name, column in zip(AXES, data.points.T, strict=False)}
    parts |= {"data_values": data.values, "data_error_variance": errors}
    maps = record.maps
    if prediction._gaussian is not None:
        maps["gaussian_mean"], maps["gaussian_variance"], marginal, at, sd = prediction._gaussian
        (maps if np.ndim(at) else parts)["gaussian_location"] = at
        parts |= {"gaussian_sd": sd, "marginal": type(marginal).__name__}
        parts |= {f"marginal_{name}": x for name, x in marginal.__getstate__().items()}
        record = dataclasses.replace(record, values=np.array([*maps.values()]), layers=tuple(maps))
    return dataclasses.replace(record, parts=parts)


def prediction_of(record: Record, field: Field) -> Prediction:
    """`field` has the record's domain, report, model and crs."""
    parts: dict[str, Any] = record.maps | record.parts
    gaussian = None
    points = np.column_stack([parts[f"data_{name}"] for name in record.coordinates])
    if "marginal" in parts:
        options = {
            name.removeprefix("marginal_"): value
            for name, value in parts.items()
            if name.startswith("marginal_")
        }
        marginal = public_subclasses(Marginal)[parts["marginal"]](**options)
        moments = parts["gaussian_mean"], parts["gaussian_variance"]
        gaussian = (*moments, marginal, parts["gaussian_location"], parts["gaussian_sd"])
    return Prediction(
        **{name: parts[name] for name in MOMENTS},
        **{name: getattr(field, name) for name in ("domain", "report", "model", "crs")},
        data=Data(points, parts["data_values"], parts["data_error_variance"]),
        _gaussian=gaussian,
    )
