import numpy as np
import pytest
from scipy import optimize, spatial, stats

import bochner as bo
from laws import scattered, standard_errors


def made(model, count, seed=0, dim=2, mean=3.0):
    """By NumPy's own Cholesky factor."""
    points = scattered(count, dim, seed=99)
    matrix = model.matrix(points)
    if np.trace(matrix) < count * 1e-3 or isinstance(model.terms[0], bo.Power):
        matrix = matrix - matrix[:1] - matrix[:, :1] + matrix[0, 0] + 1
    normals = np.random.default_rng(seed).standard_normal(count)
    return bo.Data(points, mean + np.linalg.cholesky(matrix) @ normals)


def skewed(data, skew=0.5, tail=0.7):
    return data.replace(values=3 + np.sinh((np.arcsinh(data.values - 3) + skew) / tail))


TRUTH = bo.Exponential(scale=0.05, variance=2) + bo.Nugget(variance=0.5)
HINT = bo.Exponential(scale=700) + bo.Nugget()


@pytest.mark.filterwarnings("ignore:an estimate ended")
@pytest.mark.parametrize("method", ["pairwise", "ml", "reml", "minq", "variogram"])
def test_estimators_recover_the_parameters(method):
    hint = HINT.terms[0].replace(scale=0.05) + bo.Nugget() if method == "minq" else HINT
    fits = [
        bo.fit(hint, made(TRUTH, 300 if "ml" in method else 700, seed), method=method)
        for seed in range(12)
    ]
    assert all(fit.converged for fit in fits)
    found = [
        (
            fit.model.terms[0].scale,
            fit.model.terms[0].variance,
            fit.model.terms[1].variance,
            fit.mean,
        )
        for fit in fits
    ]
    assert standard_errors(np.array(found), [0.05, 2, 0.5, 3]) < 3.5
    np.testing.assert_allclose(np.median(found, axis=0), [0.05, 2, 0.5, 3], rtol=0.35)


def slow_pairwise(data, model, mean, skew=0.0, tail=1.0, neighbors=3):
    j = spatial.KDTree(data.points).query(data.points, neighbors + 1)[1][:, 1:].ravel()
    i = np.repeat(np.arange(len(data)), neighbors)
    x = (data.values - mean) / np.sqrt(model.variance)
    z = np.sinh(tail * np.arcsinh(x) - skew)
    slope = tail * np.sqrt((1 + z * z) / (1 + x * x) / model.variance)
    rho = model.correlation(np.linalg.norm(data.points[i] - data.points[j], axis=1))
    both = stats.norm.logpdf(z[i]) + stats.norm.logpdf(z[j], rho * z[i], np.sqrt(1 - rho**2))
    return -np.sum(both + np.log(slope[i] * slope[j]))


def test_the_pairwise_objective_and_its_minimum_equal_the_slow_ones():
    data = skewed(made(bo.Matern(nu=1, scale=0.03), 900))
    plain = bo.fit(bo.Matern(nu=1), data, fixed=["nu"], neighbors=3)
    assert plain.objective == pytest.approx(slow_pairwise(data, plain.model, plain.mean), rel=1e-11)
    fit = bo.fit(bo.Matern(nu=1), data, fixed="nu", neighbors=3, marginal=bo.SinhArcsinh())

    def slow(x):
        return slow_pairwise(
            data, bo.Matern(nu=1, scale=np.exp(x[0]), variance=np.exp(x[1])), *x[2:]
        )

    assert fit.objective == pytest.approx(
        slow(
            [
                np.log(fit.model.scale),
                np.log(fit.model.variance),
                fit.mean,
                fit.marginal.skew,
                fit.marginal.tail,
            ]
        ),
        rel=1e-11,
    )
    assert fit.objective == pytest.approx(
        optimize.minimize(slow, [np.log(0.03), 0, 3, 0.5, 0.7]).fun, abs=0.01
    )
    assert (fit.marginal.skew, fit.marginal.tail) == pytest.approx((0.5, 0.7), abs=0.2)


def test_the_exact_objectives_equal_the_slow_ones():
    data = made(TRUTH, 200).replace(error_variance=np.linspace(0.01, 0.2, 200))
    basis = np.column_stack([np.ones(200), data.points])
    full = bo.fit(bo.Exponential(), data, method="ml", trend=1)
    law = stats.multivariate_normal(
        full.mean(data.points), full.model.matrix(data.points) + np.diag(data.error_variance)
    )
    assert full.objective == pytest.approx(-law.logpdf(data.values), rel=1e-11)
    contrasts = np.linalg.svd(basis)[0][:, 3:]
    for model in (bo.Exponential(), bo.Power(alpha=1)):
        fit = bo.fit(model, data, method="reml", trend=1)
        matrix = (
            contrasts.T @ (fit.model.matrix(data.points) + np.diag(data.error_variance)) @ contrasts
        )
        assert fit.objective == pytest.approx(
            -stats.multivariate_normal(cov=matrix).logpdf(data.values @ contrasts), rel=1e-10
        )


def test_the_variogram_objective_is_cressies():
    vario = bo.variogram(made(TRUTH, 900))
    fit = bo.fit(HINT, vario)
    assert fit.objective == pytest.approx(
        vario.counts @ (vario.gamma / fit.model.variogram(vario.lags) - 1) ** 2
    )


@pytest.mark.parametrize(
    "hint",
    [bo.Power(alpha=1.2) + bo.Nugget(), bo.Polynomial(coefficients=(1, 1)) + bo.Nugget()],
    ids=["power", "polynomial"],
)
@pytest.mark.filterwarnings("ignore:an estimate ended")
def test_iterated_minq_reaches_reml(hint):
    data = made(bo.Power(alpha=1.2, variance=30) + bo.Nugget(variance=0.3), 300)
    fixed = ["alpha"] if isinstance(hint.terms[0], bo.Power) else []
    minq, reml = (bo.fit(hint, data, method=method, fixed=fixed) for method in ("minq", "reml"))
    assert minq.estimates == pytest.approx(reml.estimates, rel=5e-3, abs=1e-4)
    assert minq.mean is None


def test_smoothness_and_anisotropy_are_recovered():
    truth = bo.Matern(nu=1.3, scale=(0.04, 0.012), rotation=bo.rotation(angle=-55))
    data = made(truth, 3000)
    fits = [
        bo.fit(bo.Matern(nu=0.5, scale=(1, 1)), made(truth, 2000, seed), neighbors=4)
        for seed in range(5)
    ]
    medians = {name: np.median([fit.estimates[name] for fit in fits]) for name in fits[0].estimates}
    wanted = {
        "nu": 1.3,
        "variance": 1,
        "scale_major": 0.04,
        "scale_minor": 0.012,
        "angle": -55,
        "mean": 3,
    }
    assert medians == pytest.approx(wanted, rel=0.2)
    by_bins = bo.fit(bo.Matern(nu=1.3, scale=(1, 1)), data, method="variogram", fixed=["nu"])
    assert by_bins.estimates["angle"] == pytest.approx(-55, abs=15)
    power = bo.fit(bo.Power(alpha=1), made(bo.Power(alpha=0.6), 400), method="reml")
    assert power.model.alpha == pytest.approx(0.6, abs=0.15)


@pytest.mark.parametrize("method", ["pairwise", "ml", "variogram"])
@pytest.mark.parametrize(("length", "size"), [(1e3, 1e6), (1e-3, 1e-6)])
def test_units_do_not_matter(method, length, size):
    data = made(bo.Exponential(scale=0.08), 250)
    plain = bo.fit(bo.Exponential(), data, method=method)
    fit = bo.fit(
        bo.Exponential(), bo.Data(data.points * length + 7e5, data.values * size), method=method
    )
    assert (
        fit.model.scale / length,
        fit.model.variance / size**2,
        fit.mean / size,
    ) == pytest.approx((plain.model.scale, plain.model.variance, plain.mean), rel=2e-3)


def test_fixed_parameters_are_held_and_the_rest_stay_valid():
    data = made(bo.Spherical(scale=0.2), 600)
    held = bo.fit(TRUTH, data, fixed={"nugget": 0.01, "scale": 0.1}, mean=3)
    assert (
        list(held.estimates),
        held.model.terms[1].variance,
        held.model.terms[0].scale,
        held.mean,
    ) == (["variance"], 0.01, 0.1, 3)
    assert "held" in repr(held)
    with pytest.warns(UserWarning, match="on its bound"):
        edge = bo.fit(
            bo.GeneralizedWendland(nu=0, mu=4, scale=0.05), data, fixed=["nu", "scale", "variance"]
        )
    assert edge.model.mu == pytest.approx(1.5)


def test_bootstrap_errors_match_the_scatter_over_data_sets():
    truth = bo.Exponential(scale=0.03, variance=2)
    fits = [
        bo.fit(bo.Exponential(), made(truth, 500, seed), method="pairwise") for seed in range(200)
    ]
    typical = min(
        fits, key=lambda fit: abs(fit.model.scale / 0.03 - 1) + abs(fit.model.variance / 2 - 1)
    )
    boot = typical.bootstrap(200, rng=1)
    for name, error in boot.standard_errors.items():
        assert error == pytest.approx(np.std([fit.estimates[name] for fit in fits]), rel=0.25)
        assert boot.intervals()[name][0] < typical.estimates[name] < boot.intervals()[name][1]
    again = typical.bootstrap(5, rng=1, threads=1)
    np.testing.assert_array_equal(again.estimates["scale"], boot.estimates["scale"][:5])
    assert boot.failed == 0


def test_claic_prefers_the_margin_that_made_the_data():
    gaussian = made(bo.Exponential(scale=0.03), 1000)
    for data, best in [(gaussian, 0), (skewed(gaussian), 1)]:
        fits = [
            bo.fit(bo.Exponential(), data, marginal=m, neighbors=2)
            for m in (None, bo.SinhArcsinh())
        ]
        assert np.argmin([fit.bootstrap(60, rng=1).claic for fit in fits]) == best


def test_claic_of_the_full_likelihood_is_akaikes():
    fit = bo.fit(bo.Exponential(), made(bo.Exponential(scale=0.06), 150), method="ml")
    assert fit.bootstrap(150, rng=1).claic - 2 * fit.objective == pytest.approx(6, abs=1.5)


def test_failed_refits_are_counted(monkeypatch):
    from bochner._inference.fit_plan import FitPlan

    fit, run = bo.fit(bo.Exponential(), made(TRUTH, 200)), FitPlan.run

    def fragile(task, values, *rest):
        if values[0] > fit.mean:
            raise ValueError("singular")
        return run(task, values, *rest)

    monkeypatch.setattr(FitPlan, "run", fragile)
    with pytest.warns(UserWarning, match="of 20 refits failed"):
        boot = fit.bootstrap(20, rng=1)
    assert 0 < boot.failed == 20 - len(boot.estimates["scale"])


def test_singular_power_from_the_fractal_dimension():
    field = bo.simulate(bo.SingularPower(q=0.4, scale=60, variance=5), bo.Grid((500, 500)), rng=1)
    fit = bo.fit(bo.SingularPower(q=0.9, scale=60), field, method="fractal")
    assert fit.estimates == pytest.approx({"q": 0.4, "variance": 5}, rel=0.08)


@pytest.mark.parametrize(
    ("model", "data", "options", "message"),
    [
        (HINT, bo.Data(scattered(50, 2), np.full(50, 7.1)), {}, "constant"),
        (HINT, bo.Data(scattered(50, 2), scattered(50, 2)[:, 0]), {"trend": 1}, "constant about"),
        (HINT, bo.Data(scattered(4, 2), np.arange(4)), {}, "too few points"),
        (HINT, bo.Data(scattered(9000, 2), np.arange(9000)), {"method": "ml"}, "at most 5000"),
        (HINT, made(TRUTH, 50), {"fixed": ["nuget"]}, "Did you mean 'nugget'"),
        (HINT, made(TRUTH, 50), {"method": "mle"}, "Did you mean 'ml'"),
        (bo.Power(alpha=1), made(TRUTH, 50), {"method": "ml"}, "use method='reml'"),
    ],
)
def test_impossible_fits_are_refused(model, data, options, message):
    with pytest.raises(ValueError, match=message):
        bo.fit(model, data, **options)


def test_doubtful_fits_warn(monkeypatch):
    noise = bo.Data(bo.Grid((20, 20)).points(), np.indices((20, 20)).sum(axis=0).ravel() % 2)
    with pytest.warns(UserWarning, match=r"on its bound \(scale"):
        assert bo.fit(bo.Exponential(), noise, neighbors=4).on_bound == ("scale",)
    minimize = optimize.minimize
    monkeypatch.setattr(
        optimize,
        "minimize",
        lambda *a, options, **k: minimize(*a, options=options | {"maxiter": 1}, **k),
    )
    with pytest.warns(UserWarning, match="did not converge"):
        assert not bo.fit(HINT, made(TRUTH, 700), method="pairwise").converged
    monkeypatch.setattr("bochner._inference.scoring.MOST_STEPS", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        assert not bo.fit(HINT, made(TRUTH, 700)).converged


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({"marginal": bo.LogNormal(), "mean": 1}, stats.lognorm(2, scale=np.e)),
        (
            {"marginal": bo.LogNormal(mean=10, variance=300)},
            stats.lognorm(np.log(4) ** 0.5, scale=5),
        ),
        (
            {"marginal": bo.NormalScore(stats.gamma(2).ppf(np.linspace(0, 1, 9000)[1:-1]))},
            stats.gamma(2),
        ),
    ],
)
def test_simulated_margins(options, law):
    values = bo.simulate(bo.Exponential(variance=4), bo.Grid(3), n=20_000, rng=1, **options).values
    assert stats.kstest(values[:, 1], law.cdf).pvalue > 0.01


def test_the_sinh_arcsinh_margin_of_table_4():
    marginal = bo.SinhArcsinh(-0.33232, 0.70912)
    values = bo.simulate(
        bo.Nugget(variance=0.07356), bo.Grid(10**6), mean=10.80907, marginal=marginal, rng=1
    ).values
    assert (values.mean(), values.var()) == pytest.approx((10.573, 0.302), abs=0.003)
    with pytest.raises(ValueError, match="overflow"):
        bo.simulate(bo.Exponential(variance=1e6), bo.Grid(99), marginal=bo.LogNormal(), rng=1)


def test_default_pairs_see_beyond_the_nearest_neighbours():
    grid = bo.Grid((80, 80), (1, 10))
    field = bo.simulate(bo.Exponential(scale=20), grid, rng=1)
    fit = bo.fit(bo.Exponential(scale=(1, 1)), field, method="pairwise")
    assert fit.model.scale == pytest.approx((20, 20), rel=0.3)
    noisy = bo.simulate(
        bo.Matern(nu=1, scale=5) + bo.Nugget(variance=0.1), bo.Grid((100, 100)), rng=1
    )
    fit = bo.fit(bo.Matern(nu=2) + bo.Nugget(), noisy, method="pairwise")
    assert fit.estimates["nu"] == pytest.approx(1, abs=0.4)


def test_a_strong_anisotropy_is_fitted_from_its_cones():
    truth = bo.Exponential(scale=(10, 1), rotation=bo.rotation(angle=20))
    field = bo.simulate(truth, scattered(6000, 2, 60), method="spectral", rng=1)
    fit = bo.fit(bo.Exponential(scale=(1, 1)), field, method="variogram")
    assert fit.model.scale == pytest.approx((10, 1), rel=0.35)
    assert fit.estimates["angle"] == pytest.approx(20, abs=6)


def test_real_data(data_dir):
    spherical = bo.Spherical() + bo.Nugget()
    walker = bo.read_data(data_dir / "walker.dat", value="V")
    assert 25 < bo.fit(spherical, walker).model.terms[0].scale < 80
    # This likelihood has a second minimum, of 810.35.
    nickel = bo.read_data(data_dir / "jura_prediction.dat", value="Ni")
    assert bo.fit(spherical, nickel, method="ml").objective < 807.6
    zinc = bo.read_data(data_dir / "meuse.csv", value="zinc")
    fit = bo.fit(HINT, zinc, method="ml", marginal=bo.NormalScore(zinc.values))
    assert bo.cross_validate(
        fit.model, zinc, marginal=fit.marginal
    ).standardized.var() == pytest.approx(1, abs=0.6)


def test_the_bootstrap_can_move_a_nugget_off_zero(data_dir):
    with pytest.warns(UserWarning, match=r"bound \(nugget = 0\)"):
        fit = bo.fit(
            bo.Nugget() + bo.Exponential(),
            bo.read_data(data_dir / "sic_obs.dat", 3, coords=(1, 2)),
            method="ml",
        )
    assert fit.bootstrap(30, rng=1).intervals()["nugget"][1] > 100


def test_a_trend_is_in_the_datas_units():
    data = made(TRUTH, 200)
    points = 1000 * data.points
    sloping = bo.Data(points, data.values + points @ [2, -0.5])
    fit = bo.fit(HINT, sloping, trend=1, method="reml")
    slopes = [fit.estimates["trend_1"], fit.estimates["trend_2"]]
    np.testing.assert_allclose(slopes, [2, -0.5], atol=0.005)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    np.testing.assert_allclose(fit.mean(points), fit.estimates["mean"] + (points - centre) @ slopes)
    with pytest.raises(ValueError, match=r"shape \(m, 2\)"):
        fit.mean([[1, 2, 3]])


@pytest.mark.parametrize("method", ["ml", "pairwise"])
def test_claic_does_not_depend_on_the_unit_of_length_under_a_trend(method):
    data, claics = made(TRUTH, 150), []
    for unit in (1, 1000):
        scaled = data.replace(points=unit * data.points)
        fit = bo.fit(bo.Exponential(scale=unit), scaled, trend=1, method=method)
        claics.append(fit.bootstrap(4, rng=1).claic)
    assert claics[0] == pytest.approx(claics[1], abs=0.01)


@pytest.mark.filterwarnings("ignore:an estimate ended")
def test_held_values_move_an_invalid_hint_or_are_refused():
    data, hint = made(TRUTH, 150), bo.GeneralizedWendland(nu=0, mu=2) + bo.Nugget()
    assert bo.fit(hint, data, fixed={"nu": 2}).estimates["mu"] >= 3.5
    with pytest.raises(ValueError, match="not valid in 2 dimensions"):
        bo.fit(hint, data, fixed={"nu": 0.5, "mu": 1.6})


def test_a_model_without_a_variogram_is_not_fitted_to_one():
    data, model = made(TRUTH, 100), bo.Polynomial(coefficients=[1, 1])
    for given in (data, bo.variogram(data)):
        with pytest.raises(ValueError, match="order 1 has no variogram"):
            bo.fit(model, given, method="variogram")


def test_the_bound_is_named_after_the_axes_are_sorted():
    points = scattered(150, 2)
    stripes = bo.Data(points, np.sin(25 * points[:, 0]) + 0.01 * np.cos(np.arange(150)))
    with pytest.warns(UserWarning, match="scale_major"):
        fit = bo.fit(bo.Exponential(scale=(0.1, 100)), stripes, method="ml")
    assert fit.on_bound == ("scale_major",)
