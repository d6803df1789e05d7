"""The multiscale method: its columns against the model's, and its report against them."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bochner as bo
from laws import column_error, covariance_misfit, scattered, semivariogram, standard_errors, turned

FAMILIES = {
    "exponential": lambda **k: bo.Exponential(**k),
    "rough": lambda **k: bo.Matern(nu=0.1, **k),
    "smooth": lambda **k: bo.Matern(nu=2.5, **k),
    "very smooth": lambda **k: bo.Matern(nu=40.2, **k),
    "gaussian": lambda **k: bo.Gaussian(**k),
    "stretched": lambda **k: bo.PoweredExponential(alpha=0.3, **k),
    "nearly gaussian": lambda **k: bo.PoweredExponential(alpha=1.95, **k),
    "rational quadratic": lambda **k: bo.Cauchy(alpha=2, beta=2, **k),
    "heavy tail": lambda **k: bo.Cauchy(alpha=1.2, beta=0.2, **k),
    "kummer": lambda **k: bo.Kummer(nu=1, mu=0.5, **k),
    "kummer-matern": lambda **k: bo.KummerMatern(nu=0.7, mu=30, **k),
    "fractal": lambda **k: bo.Power(alpha=0.4, **k),
    "nearly a plane": lambda **k: bo.Power(alpha=1.95, **k),
}


def layout(name, count, dim):
    rng = np.random.default_rng(0)
    even, half = rng.random((count, dim)), count // 2
    ends, along = rng.random((2, 5, dim))[:, rng.integers(5, size=count)], rng.random((count, 1))
    return {
        "uniform": even,
        "clusters": np.vstack(
            [even[:half], even[:4].repeat(half // 4, 0) + 1e-5 * rng.random((half, dim))]
        ),
        "pairs": np.vstack([even[:half], even[:half] + 10 ** -rng.uniform(3, 14, (half, 1))]),
        "lines": ends[0] + along * (ends[1] - ends[0]),
        "holes": np.column_stack([even[: count // 200, 1:].repeat(200, 0), along]),
        "repeats": np.round(even, 2 if dim > 1 else 3),
        "outliers": np.vstack([even, np.outer([30, 1e4, 1e11], np.ones(dim))]),
        "map": even + (740000, 7220000, 300)[:dim],
    }[name]


def assert_exact(model, domain, method="multiscale", tolerance=1e-10):
    simulator = bo.Simulator(model, domain, method=method)
    count = np.prod(domain.shape) if isinstance(domain, bo.Grid) else len(domain)
    assert simulator.report.method == "multiscale"
    assert (
        column_error(simulator, [count - 1, count // 3, 0])
        <= simulator.report.covariance_error
        <= tolerance
    )
    return simulator


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("shape", [(3000,), (200, 150), (30, 24, 20)])
def test_every_mixture_on_grids(family, shape):
    for scale in 0.4, 12, 1e4:
        assert_exact(FAMILIES[family](scale=scale, variance=7), bo.Grid(shape))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_every_mixture_at_points(family, dim):
    for scale in 0.003, 0.3:
        assert_exact(FAMILIES[family](scale=scale, variance=1e-6), scattered(1500, dim))


@pytest.mark.parametrize(
    "name", ["clusters", "pairs", "lines", "holes", "repeats", "outliers", "map"]
)
@pytest.mark.parametrize("family", ["rough", "smooth", "heavy tail", "fractal"])
@pytest.mark.parametrize(("dim", "count"), [(1, 4000), (2, 4000), (3, 1200)])
def test_awkward_points(name, family, dim, count):
    assert_exact(FAMILIES[family](scale=0.1), layout(name, count, dim))


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("name", ["uniform", "pairs", "outliers"])
def test_compact_models_of_short_range(dim, name):
    scale = (0.005, 0.06, 0.15)[dim - 1]
    for model in bo.Spherical(scale=scale), bo.GeneralizedWendland(nu=1, mu=4, scale=scale):
        assert_exact(model, layout(name, 3000, dim))


@pytest.mark.parametrize("family", ["exponential", "rational quadratic", "fractal"])
@pytest.mark.parametrize(
    ("scale", "angles"),
    [
        ((8e4, 10), {"angle": 0}),
        ((8e4, 10), {"angle": 30}),
        ((1000, 8), {"angle": 1.8}),
        ((300, 15), {"angle": 60}),
        ((400, 200, 4), {"azimuth": 90, "dip": 0}),
        ((60, 30, 4), {"azimuth": 40, "dip": 0}),
        ((60, 30, 10), {"azimuth": 40, "dip": 20, "roll": 10}),
    ],
)
def test_zonal_and_turned_scales(family, scale, angles):
    model = FAMILIES[family](scale=scale, rotation=bo.rotation(**angles))
    assert_exact(model, bo.Grid((150, 100) if len(scale) == 2 else (24, 20, 16)))
    assert_exact(model, scattered(800, len(scale), 100))


@pytest.mark.parametrize(
    "domain", [bo.Grid((90, 70), (0.01, 0.02), (740000, 7220000)), scattered(2000, 2)]
)
@pytest.mark.parametrize("last", [bo.Cauchy(alpha=2, beta=1, scale=0.3), bo.Power(alpha=1)])
def test_sums(domain, last):
    model = bo.Matern(nu=1.5, scale=(2, 0.5), rotation=turned(2), variance=3) + bo.Spherical(
        scale=0.05
    )
    if isinstance(domain, bo.Grid):  # the matrix would take the nodes' rounded coordinates
        far = bo.simulate(model + last, domain, method="multiscale", rng=1).values
        domain = domain.replace(origin=0)
        assert np.array_equal(
            far, bo.simulate(model + last, domain, method="multiscale", rng=1).values
        )
    assert_exact(model + bo.Nugget(variance=0.2) + last, domain)


@pytest.mark.parametrize(
    ("nu", "points"),
    [(3, scattered(600, 2, 0.4)), (2, scattered(400, 2, 0.05)), (4, scattered(600, 1, 3))],
)
def test_rounding_is_counted_where_a_smooth_compact_model_is_nearly_singular(nu, points):
    assert_exact(bo.GeneralizedWendland(nu=nu, mu=nu + 3), points)


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="long doubles are doubles here")
def test_rounding_is_counted_at_sites_that_span_many_scales():
    assert_exact(bo.Exponential(scale=0.3), np.arange(1e5)[:, None])
    assert_exact(bo.Gaussian(scale=3), np.arange(1e5)[:, None], bo.Multiscale(1e-12), 1e-12)
    cos, sin = np.cos(np.pi / 6), np.sin(np.pi / 6)
    strip = scattered(1500, 2) * (100, 1e-5) @ np.array([[cos, sin], [-sin, cos]])
    assert_exact(bo.Exponential(scale=(1, 1e-5), rotation=bo.rotation(angle=30)), strip)


def test_extreme_turned_scales_stay_cheap():
    model = bo.Exponential(scale=(1e5, 0.01), rotation=bo.rotation(angle=30))
    simulator = assert_exact(model, bo.Grid((200, 200)))
    assert simulator.noise_size < 1000 * 200 * 200
    assert simulator.report.details["torus"] == (200, 200)
    far = bo.simulate(model, bo.Grid((200, 200), origin=1e9 / 3), method="multiscale", rng=1)
    assert np.array_equal(far.values, simulator.sample(rng=1).values)


@pytest.mark.parametrize("domain", [bo.Grid((60, 50), 0.02), scattered(400, 2)])
@pytest.mark.parametrize(
    "model",
    [
        bo.PoweredExponential(alpha=1.999, scale=1e3),
        bo.Cauchy(alpha=1.9, beta=1e5, scale=1e3),
        bo.Power(alpha=1, variance=1e-4) + bo.Matern(nu=1.5, scale=30),
    ],
    ids=str,
)
def test_terms_that_nearly_cancel(model, domain):
    assert_exact(model, domain)


@settings(max_examples=120)
@given(st.data())
def test_the_report_covers_every_pair(data):
    """On domains small enough for the whole matrix, under any tolerance."""
    dim, draw = data.draw(st.integers(1, 3)), lambda *options: data.draw(st.sampled_from(options))
    scale = [10 ** data.draw(st.floats(-1, 4)) for _ in range(draw(1, dim))]
    rotation = turned(dim) if len(scale) > 1 and draw(True, False) else None
    model = FAMILIES[draw(*FAMILIES)](scale=scale, rotation=rotation)
    model = draw(model, model + bo.Nugget(variance=0.3), model + bo.Spherical(scale=3))
    sides = [(1, 2, 30, 150), (1, 3, 13), (1, 2, 4)][dim - 1]
    count = draw(1, 2, 40, 140) if dim < 3 else draw(1, 30)
    domain = draw(bo.Grid([draw(*sides) for _ in range(dim)]), scattered(count, dim, 20))
    tolerance = draw(1e-10, 1e-10, 1e-11, 1e-6, 1e-2)
    simulator = bo.Simulator(model, domain, method=bo.Multiscale(tolerance))
    wanted = model.matrix(domain)
    shape = domain.shape if isinstance(domain, bo.Grid) else (count,)
    rows = simulator.adjoint(np.eye(len(wanted)).reshape(-1, *shape))
    produced = rows @ rows.T
    if not simulator.report.stationary:
        produced, wanted = semivariogram(produced), semivariogram(wanted)
    error = np.abs(produced - wanted).max() / (wanted.max() or 1)
    assert error <= simulator.report.covariance_error <= tolerance


@pytest.mark.parametrize(
    ("model", "domain"),
    [
        (bo.Matern(nu=1.5, scale=300), bo.Grid((1000, 1000))),
        (bo.Exponential(scale=(500, 50), rotation=turned(2)), bo.Grid((1000, 1000))),
        (bo.Power(alpha=1.5), bo.Grid((100, 100, 100))),
        (bo.Exponential(scale=0.05), scattered(200_000, 2) + np.array([740000, 7220000])),
    ],
)
def test_full_size_by_default(model, domain):
    assert assert_exact(model, domain, "auto").report.exact


@pytest.mark.parametrize("domain", [bo.Grid((90, 80), 1 / 90), scattered(600, 2)])
def test_ensembles_have_that_law(domain):
    model = bo.Exponential(scale=0.3) + bo.Nugget(variance=0.05)
    fields = bo.simulate(model, domain, method="multiscale", n=1500, rng=1).values.reshape(1500, -1)
    points = domain.points() if isinstance(domain, bo.Grid) else domain
    some = np.argsort(np.linalg.norm(points, axis=1))[[0, 1, 2, 30, 300, -2, -1]]
    assert covariance_misfit(fields[:, some], model.matrix(points[some])) < 4
    steps = np.diff(fields[:, some], axis=1) ** 2 / 2
    assert standard_errors(steps, np.diag(semivariogram(model.matrix(points[some])), 1)) < 4
    assert standard_errors(fields[1:, some] * fields[:-1, some], 0) < 4


def test_a_fractal_cluster_keeps_its_roughness_beside_far_outliers():
    points, model = layout("outliers", 2000, 2), bo.Power(alpha=1.5)
    simulator, step = bo.Simulator(model, points, method="multiscale"), np.zeros(len(points))
    step[[5, 6]] = 1, -1
    wanted = 2 * model.variogram(np.linalg.norm(points[5] - points[6]))
    assert np.sum(simulator.adjoint(step) ** 2) == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("domain", [bo.Grid((300, 200), 0.01), layout("clusters", 30_000, 2)])
def test_threads_precision_windows_and_pickles_change_nothing(domain):
    model = bo.Exponential(scale=(1, 0.2), rotation=turned(2)) + bo.Cauchy(alpha=2, beta=1)

    def simulator(**options):
        return bo.Simulator(model, domain, method="multiscale", **options)

    one, three = simulator(threads=1), simulator(threads=3)
    fields = one.sample(2, rng=1).values
    assert np.array_equal(three.sample(2, rng=1).values, fields)
    assert np.array_equal(three.adjoint(fields[0]), one.adjoint(fields[0]))
    assert np.array_equal(
        one.sample(rng=1, start=1, window=np.s_[5:90:2]).values, fields[1, 5:90:2]
    )
    assert np.array_equal(pickle.loads(pickle.dumps(one)).sample(2, rng=1).values, fields)
    assert np.array_equal(simulator(dtype="f4").sample(2, rng=1).values, fields.astype("f4"))
    assert np.allclose(simulator(marginal=bo.LogNormal()).sample(2, rng=1).values, np.exp(fields))


def test_a_looser_tolerance_needs_less_noise():
    model, points = bo.Exponential(scale=0.1), scattered(5000, 2)
    sizes = [
        assert_exact(model, points, bo.Multiscale(t), t).noise_size for t in (1e-10, 1e-6, 1e-3)
    ]
    assert sizes[0] > 2 * sizes[1] > 4 * sizes[2]


def test_the_choice():
    def chosen(model, domain, method="auto"):
        return bo.Simulator(model, domain, method=method).report

    grid, many = bo.Grid((400, 300)), scattered(12_000, 2)
    assert chosen(bo.Exponential(scale=1), grid).method == "circulant"
    assert chosen(bo.Spherical(scale=90), grid).method == "circulant"
    report = chosen(bo.Exponential(scale=900), grid)
    assert (report.method, report.details["embedding"]) == ("multiscale", "multiscale")
    assert np.prod(report.details["torus"]) < 2 * 400 * 300
    assert chosen(bo.Exponential(), many[:300]).method == "cholesky"
    assert chosen(bo.Exponential(), many, "exact").method == "multiscale"
    assert chosen(bo.Spherical(scale=0.02), many).method == "multiscale"
    assert chosen(bo.Spherical(scale=1), many).method == "spectral"


def test_refusals():
    with pytest.raises(bo.EmbeddingError, match="neither a mixture of Gaussians nor compact"):
        bo.Simulator(bo.Custom(correlation=np.sinc), scattered(9, 2), method="multiscale")
    with pytest.raises(bo.EmbeddingError, match="no mixture of Gaussians, has no embedding"):
        bo.Simulator(bo.Custom(correlation=np.sinc), bo.Grid((40, 40), 0.1), method="multiscale")
    with pytest.raises(ValueError, match="tolerance must be at least 1e-12"):
        bo.Multiscale(0)


@pytest.mark.parametrize("model", [bo.Exponential(scale=1e4), bo.Gaussian(scale=1e4)])
def test_a_grid_beyond_memory_still_gives_windows_by_default(model):
    field = bo.simulate(model, bo.Grid((10**6, 10**6)), window=np.s_[:4, :4], rng=1)
    assert field.report.method == "spectral"
