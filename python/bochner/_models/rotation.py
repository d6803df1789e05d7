"""The axes of an anisotropy."""

import cmath
import math

import numpy as np

from bochner._support import Array, checks


def _cos_sin(name: str, degrees: float) -> tuple[float, float]:
    """Exact at multiples of 90 degrees."""
    quarters, rest = divmod(checks.finite(name, degrees), 90)
    turned = 1j ** int(quarters % 4) * cmath.rect(1, math.radians(rest))
    return turned.real, turned.imag


@checks.suggesting
def rotation(
    angle: float | None = None,
    *,
    azimuth: float | None = None,
    dip: float | None = None,
    roll: float | None = None,
) -> Array:
    """An orthogonal matrix whose rows are the directions of a model's scales.

    Give either `angle`, in degrees counter-clockwise from x, or `azimuth`, in degrees clockwise
    from y as in gstat. With `dip` (up from the horizontal) and `roll` the matrix is 3 x 3.
    """
    if angle is not None and azimuth is None and dip is None and roll is None:
        cos, sin = _cos_sin("angle", angle)
        return np.array([[cos, sin], [-sin, cos]]) + 0.0
    if angle is not None or azimuth is None or (dip is None and roll is not None):
        raise ValueError(
            "rotation takes either angle, or azimuth with an optional dip and then roll"
        )
    cos_p, sin_p = _cos_sin("azimuth", azimuth)
    if dip is None:
        return np.array([[sin_p, cos_p], [-cos_p, sin_p]]) + 0.0
    cos_q, sin_q = _cos_sin("dip", dip)
    cos_r, sin_r = _cos_sin("roll", 0.0 if roll is None else roll)
    level = np.array([-cos_p, sin_p, 0.0])
    up = np.array([-sin_p * sin_q, -cos_p * sin_q, cos_q])
    major = [sin_p * cos_q, cos_p * cos_q, sin_q]
    return np.array([major, level * cos_r + up * sin_r, up * cos_r - level * sin_r]) + 0.0


def angles_of(matrix: Array) -> dict[str, float]:
    """The arguments of `rotation` that give the same axes."""
    if len(matrix) == 2:
        return {"angle": math.degrees(math.atan2(matrix[0, 1], matrix[0, 0]))}
    azimuth = math.degrees(math.atan2(matrix[0, 0], matrix[0, 1]))
    dip = math.degrees(math.atan2(matrix[0, 2], math.hypot(*matrix[0, :2])))
    _, level, up = rotation(azimuth=azimuth, dip=dip) @ matrix[1]
    return {"azimuth": azimuth, "dip": dip, "roll": math.degrees(math.atan2(up, level))}
