"""Ways of measuring the law of a simulation."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import bochner as bo


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


def produced_covariance(simulator, block=2048):
    """Exact: the method is a linear map, and its columns are the images of unit noise."""
    size = simulator.noise_size
    centre = simulator.transform(np.zeros(size)).ravel()
    total = np.zeros((len(centre), len(centre)))
    for first in range(0, size, block):
        unit = np.eye(min(block, size - first), size, first)
        columns = simulator.transform(unit).reshape(len(unit), -1) - centre
        total += columns.T @ columns
    return total


def semivariogram(covariance):
    diagonal = np.diag(covariance)
    return (diagonal[:, None] + diagonal) / 2 - covariance


def true_error(simulator, domain=None):
    """What `covariance_error` must be."""
    produced, wanted = (
        produced_covariance(simulator),
        simulator.model.matrix(domain or simulator.domain),
    )
    if not simulator.report.stationary:
        produced, wanted = semivariogram(produced), semivariogram(wanted)
    return np.abs(produced - wanted).max() / (wanted.max() or 1)


def standard_errors(samples, expected):
    """By how many standard errors the worst mean along axis 0 misses."""
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    return np.max(np.abs(samples.mean(axis=0) - expected) / (error + 1e-12))


def covariance_misfit(values, wanted):
    """In standard errors, for an ensemble of mean zero."""
    flat = values.reshape(len(values), -1).astype(float)
    return standard_errors(flat[:, :, None] * flat[:, None, :], wanted)


def variogram_misfit(values, model, domain):
    flat = values.reshape(len(values), -1)
    halves = (flat[:, :, None] - flat[:, None, :]) ** 2 / 2
    return standard_errors(halves, semivariogram(model.matrix(domain)))


def scattered(count, dim, side=1.0, seed=0):
    return side * np.random.default_rng(seed).random((count, dim))


def turned(dim):
    return bo.rotation(angle=30) if dim == 2 else bo.rotation(azimuth=40, dip=20, roll=10)


def run_python(code, before="", **options):
    """In a process of its own, with `np` and `bo` imported. Returns what it printed."""
    command = [sys.executable, "-c", f"{before}\nimport numpy as np, bochner as bo\n{code}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def column_error(simulator, sites):
    """The worst error in these columns of the covariance, as `covariance_error` measures it."""
    model, domain = simulator.model, simulator.domain
    points, shape = (domain.points(), domain.shape) if isinstance(domain, bo.Grid) else (domain, -1)
    worst = 0
    for site in sites:
        unit = np.zeros(len(points))
        unit[site] = 1
        produced = simulator.transform(simulator.adjoint(unit.reshape(shape))).ravel()
        first, own = model.matrix(points[[0, site]], points)
        if simulator.report.stationary:
            worst = max(worst, np.abs(produced - own).max() / model.variance)
        else:  # the field is 0 at the first site, so this is a sum of three semivariances
            largest = first[0] - min(first.min(), own.min())
            wanted = own - first - first[site] + first[0]
            worst = max(worst, np.abs(produced - wanted).max() / (3 * largest))
    return worst


def layout(kind, count):
    """Points as surveys have them, in about the unit square or cube."""
    rng, i = np.random.default_rng(0), np.arange(count)
    if kind == "lines":
        return np.column_stack(
            [rng.random(count), (i % 10 + 0.5) / 10 + rng.normal(0, 1e-4, count)]
        )
    if kind == "holes":
        return np.column_stack([rng.random((40, 2))[i % 40], 0.3 * (i // 40) / (count / 40)])
    if kind == "clusters":
        sizes = 10 ** rng.uniform(-2.5, -1.2, (25, 1))
        return rng.random((25, 2))[i % 25] + sizes[i % 25] * rng.normal(size=(count, 2))
    return rng.random((count, {"line": 1, "uniform": 2}[kind]))


def _coupled_model():
    """Variances of 1, 900 and 1e-4, a singular matrix, and negative cross terms."""
    nugget = [[0.1, 0.03, 0], [0.03, 0.1, -0.02], [0, -0.02, 0.2]]
    short = np.outer([0.6, -0.5, 0.4], [0.6, -0.5, 0.4])
    long = [[0.54, 0.4, -0.2], [0.4, 0.65, 0.1], [-0.2, 0.1, 0.64]]
    shapes = (
        bo.Nugget(),
        bo.Spherical(scale=0.3),
        bo.Exponential(scale=(0.4, 0.2), rotation=turned(2)),
    )
    units = np.outer([1, 30, 0.01], [1, 30, 0.01])
    return bo.Coregionalized(
        [*zip(shapes, np.array([nugget, short, long]) * units, strict=True)], ("a", "b", "c")
    )


COUPLED = _coupled_model()


def coupled_data(count):
    """Three variables that share some of their locations. One has an error."""
    points = scattered(3 * count, 2, seed=4)
    waves = np.sin(7 * points[:, 0]) + np.cos(np.arange(3 * count)) / 3
    return {
        "a": bo.Data(points[:count], 1 + waves[:count]),
        "b": bo.Data(points[count // 2 : 2 * count], 4 - 30 * waves[count // 2 : 2 * count], 20.0),
        "c": bo.Data(points[count:], 0.01 * np.cos(5 * points[count:, 1])),
    }


def cokriging(model, data, targets, mean=None, trend=0):
    """The textbook's conditional mean and covariance, in blocks by variable."""
    means = mean if isinstance(mean, dict) else dict.fromkeys(model.names, mean)
    groups = [(model.names.index(name), own.points) for name, own in data.items()]
    count = sum(len(x) for _, x in groups)
    groups += [(k, np.asarray(targets)) for k in range(len(model.names))]
    variable = np.concatenate([np.full(len(x), k) for k, x in groups])
    points = np.vstack([x for _, x in groups])
    full = sum(
        np.asarray(x)[np.ix_(variable, variable)] * term.matrix(points) for term, x in model.terms
    )
    sd = np.sqrt(np.diag(full))
    level = np.array([means.get(name) or 0 for name in model.names])[variable]
    powers = np.column_stack([np.ones(len(points)), points])[:, : 3 if trend else 1]
    unknown = [k for k, name in enumerate(model.names) if means.get(name) is None]
    basis = np.hstack([powers[:, :0], *(powers * (variable == k)[:, None] for k in unknown)])
    errors = np.concatenate(
        [np.broadcast_to(own.error_variance, len(own)) for own in data.values()]
    )
    full = (full + np.diag(np.r_[errors, np.zeros(len(points) - count)])) / sd / sd[:, None]
    corner = np.zeros((basis.shape[1],) * 2)
    system = np.block([[full[:count, :count], basis[:count]], [basis[:count].T, corner]])
    right = np.vstack([full[:count, count:], basis[count:].T])
    weights = np.linalg.solve(system, right)
    values = (np.concatenate([own.values for own in data.values()]) - level[:count]) / sd[:count]
    covariance = (full[count:, count:] - weights.T @ right) * sd[count:] * sd[count:, None]
    return level[count:] + sd[count:] * (values @ weights[:count]), covariance
