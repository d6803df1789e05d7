import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bochner as bo

plt = pytest.importorskip("matplotlib.pyplot")
MODEL = bo.Exponential(scale=6, variance=2) + bo.Nugget(variance=0.2)
TURNED = bo.Exponential(scale=(12, 3), rotation=bo.rotation(angle=30))


@pytest.fixture(autouse=True)
def rendered():
    """Some faults, and all warnings about the layout, show only on drawing."""
    yield
    try:
        for number in plt.get_fignums():
            plt.figure(number).draw_without_rendering()
    finally:
        plt.close("all")


def counting(*shape):
    return np.arange(np.prod(shape), dtype=float).reshape(shape)


def scattered(count, dim=2, model=MODEL):
    points = np.random.default_rng(1).uniform(0, 50, (count, dim))
    return bo.Data(points, bo.simulate(model, points, rng=1).values)


def test_a_map_has_x_right_y_up_and_cells_centred_on_nodes():
    values = counting(3, 2)
    values[0, 1] = np.nan
    ax = bo.Field(values, bo.Grid((3, 2), (10, 4), (740000, 7220000))).plot(cmap="gray")
    (image,) = ax.images
    assert list(image.get_extent()) == [739995, 740025, 7219998, 7220006]
    assert (ax.get_aspect(), ax.get_xlabel(), ax.get_ylabel()) == (1, "x", "y")
    assert image.colorbar is not None
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    for place, grey in {
        (740000, 7220000): 0,
        (740020, 7220000): 204,
        (740010, 7220004): 153,
    }.items():
        column, row = ax.transData.transform(place).astype(int)
        assert abs(int(pixels[row, column, 0]) - grey) <= 1


@pytest.mark.parametrize(
    ("shape", "axis"), [((5,), "x"), ((1, 5), "y"), ((1, 1, 5), "z"), ((1, 1), "x")]
)
def test_a_grid_with_one_long_side_is_a_line(shape, axis):
    ax = bo.Field(counting(*shape), bo.Grid(shape, 2, 1)).plot(lw=3)
    (line,) = ax.lines
    assert_array_equal(line.get_xdata(), 1 + 2 * line.get_ydata())
    assert (ax.get_xlabel(), line.get_linewidth()) == (axis, 3)
    assert (line.get_marker() == ".") == (shape == (1, 1))


def test_points_on_a_line_are_joined_in_order_but_data_are_not():
    assert bo.Field([1, 2, 3], [5, 0, 2]).plot().lines[0].get_ydata().tolist() == [2, 3, 1]
    assert bo.Data([5, 0, 2], [1, 2, 3]).plot().lines[0].get_linestyle() == "None"


def test_a_volume_shows_three_slices_on_one_colour_scale_or_the_one_asked_for():
    values = counting(6, 5, 4)
    field = bo.Field(values, bo.Grid((6, 5, 4), 2))
    axes = field.plot()
    for ax, layer in zip(axes, (values[:, :, 2], values[:, 2], values[3]), strict=True):
        assert_array_equal(ax.images[0].get_array(), layer.T)
        assert ax.images[0].get_clim() == (2, 118)
    ax = field.plot(y=6.3)
    assert_array_equal(ax.images[0].get_array(), values[:, 3].T)
    assert (ax.get_title(), ax.get_ylabel()) == ("y = 6", "z")
    assert_array_equal(field.plot(x=0, y=2).lines[0].get_ydata(), values[0, 1])


def test_ensembles_say_how_many_are_shown():
    field = bo.Field(counting(9, 4, 3), bo.Grid((4, 3)))
    assert [ax.get_title() for ax in field.plot()] == [f"realization {i} of 9" for i in range(6)]
    _, own = plt.subplots()
    assert field.plot(own, realization=8, colorbar=False, vmin=0) is own
    assert own.images[0].get_clim() == (0, 107)
    assert own.figure.axes == [own]
    lines = bo.Field(counting(30, 4), bo.Grid(4)).plot()
    assert (len(lines.lines), lines.get_title()) == (10, "10 of 30 realizations")


def test_missing_constant_and_logarithmic_values():
    grid = bo.Grid((300, 2))
    assert bo.Field(np.full(grid.shape, np.nan), grid).plot().images[0].get_array().mask.all()
    assert bo.Field(np.full(grid.shape, 7), grid).plot().images[0].norm(7) == pytest.approx(0.5)
    assert bo.Field(counting(300, 2), grid).plot(norm="log").images[0].get_clim() == (1, 599)


def test_points_are_markers_and_a_million_become_pixels():
    data = scattered(50)
    (markers,) = data.plot(s=9, edgecolor="k").collections
    assert_array_equal(markers.get_offsets(), data.points)
    assert_array_equal(markers.get_array(), data.values)
    points = np.random.default_rng(1).uniform(0, (2, 1), (10**6, 2))
    values = np.where(points[:, 0] < 1.5, points @ (1, 10), np.nan)
    image = bo.Field(values, points).plot().images[0].get_array()
    y, x = np.indices(image.shape) * 2 / 599
    assert not image.mask[x < 1.49].any()
    assert image.mask[x > 1.51].all()
    assert np.abs(image - x - 10 * y).max() < 0.06


def test_points_in_space_are_thinned_with_a_note():
    points = np.random.default_rng(1).random((30_000, 3))
    ax = bo.Field(points[:, 0], points).plot()
    assert (ax.name, ax.texts[0].get_text()) == ("3d", "20,000 of 30,000 points")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"z": 0}, "no axis z"),
        ({"x": 9}, "x must be from 0 to 3, got 9"),
        ({"x": 0, "y": 0}, "at least one axis"),
        ({"realization": 2}, "from 0 to 1"),
        ({"ax": "left"}, "ax must be matplotlib axes"),
    ],
)
def test_bad_options_are_named_and_open_no_figure(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bo.Field(counting(2, 4, 3), bo.Grid((4, 3))).plot(**options)
    assert not plt.get_fignums()


def test_a_model_is_drawn_along_each_axis():
    for line, angle in zip(TURNED.plot().lines, (30, 120), strict=True):
        assert_allclose(line.get_ydata(), TURNED.variogram(line.get_xdata(), direction=angle))
    curve, dot = MODEL.plot(kind="covariance", max_lag=9).lines
    assert_allclose([curve.get_ydata()[0], dot.get_ydata()[0], curve.get_xdata()[-1]], [2, 2.2, 9])
    assert bo.Polynomial(coefficients=[1, 1]).plot().get_ylabel() == "generalized covariance"
    assert_array_equal(bo.Nugget(variance=3).plot().lines[0].get_ydata(), 3)
    with pytest.raises(ValueError, match="no covariance"):
        bo.Power(alpha=1).plot(kind="covariance")


def test_a_variogram_is_drawn_with_the_matching_curve():
    vario = bo.variogram(scattered(200), direction=45, estimator="covariogram")
    dots, curve = vario.plot(TURNED).lines
    assert_array_equal(dots.get_xydata(), np.column_stack([vario.lags, vario.gamma]))
    assert_allclose(curve.get_ydata(), TURNED.covariance(curve.get_xdata(), direction=45))


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_prediction_shows_mean_deviation_and_the_data_in_view(dim):
    data = scattered(40, dim)
    prediction = bo.krige(MODEL, data, bo.Grid((5,) * dim, 10))
    axes = prediction.plot()
    for ax, values in zip(axes, (prediction.mean, prediction.variance**0.5), strict=True):
        drawn = ax.lines[0].get_ydata() if dim == 1 else ax.images[0].get_array().T
        assert_array_equal(drawn, values[..., 2] if dim == 3 else values)
    shown = np.abs(data.points[:, 2] - 20) <= 5 if dim == 3 else slice(None)
    assert_array_equal(axes[0].lines[-1].get_xdata(), data.points[shown, 0])
    assert axes[0].get_xlim()[1] <= 45


def test_a_fit_under_a_marginal_is_drawn_on_both_scales():
    from scipy.stats import lognorm

    logs = scattered(150)
    data = logs.replace(values=np.exp(logs.values / 4))
    fit = bo.fit(bo.Exponential(), data, marginal=bo.LogNormal())
    left, right = fit.plot()
    x, density = left.lines[0].get_data()
    assert_allclose(
        density, lognorm.pdf(x, fit.model.variance**0.5, 0, np.exp(fit.mean)), atol=2e-3
    )
    dots, curve = right.lines
    assert_allclose(dots.get_ydata(), bo.variogram(logs, 15).gamma / 16)
    assert_allclose(curve.get_ydata(), fit.model.variogram(curve.get_xdata()))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (MODEL, {"trend": 1}),
        (MODEL, {"trend": 1, "marginal": bo.SinhArcsinh()}),
        (TURNED, {"trend": 1}),
        (bo.Power(alpha=1) + bo.Nugget(), {"trend": 1, "method": "reml"}),
        (bo.Polynomial(coefficients=[1, 1]) + bo.Nugget(), {"method": "minq"}),
    ],
)
@pytest.mark.filterwarnings("ignore:an estimate ended")
def test_a_trend_does_not_show_in_a_fits_variogram(model, options):
    data = scattered(200)
    left, right = bo.fit(
        model, data.replace(values=data.values + data.points[:, 0]), **options
    ).plot()
    x, density = left.lines[0].get_data()
    assert density.sum() * (x[1] - x[0]) == pytest.approx(1, abs=0.03)
    dots, curve = right.lines[:2]
    ratios = dots.get_ydata() / np.interp(dots.get_xdata(), *curve.get_data())
    assert 0.6 < np.nanmedian(ratios) < 1.5


def test_fits_to_a_field_and_to_a_variogram():
    field = bo.simulate(bo.SingularPower(q=0.5, scale=8), bo.Grid((40, 40)), n=2, rng=1)
    field.values[0, :5] = np.nan
    vario = bo.variogram(field, 15)
    assert_allclose(
        bo.fit(field.model, field, method="fractal").plot()[1].lines[0].get_ydata(), vario.gamma
    )
    left, _ = bo.fit(bo.Exponential(), vario).plot()
    assert_array_equal(left.patches[0].get_data().values, vario.counts)


def test_html_is_escaped_and_complete():
    report = bo.Report(
        method="<i>",
        exact=True,
        stationary=True,
        covariance_error=0.0,
        seed=7,
        details={"tried": ("a < b", "c"), "key": 12345},
    )
    field = bo.Field([1, np.nan, 3], bo.Grid(3), report=report, model=MODEL, crs="<script>")
    for text in (report._repr_html_(), field._repr_html_()):
        assert "a &lt; b\nc" in text
        assert not any(part in text for part in ("<i>", "<script>", "12345"))
    assert "1 to 3, mean 2, standard deviation 1, 1 missing" in field._repr_html_()
    assert scattered(100)._repr_html_().count("<tr>") == 10


def test_matplotlib_is_imported_late_and_named_when_absent(monkeypatch):
    code = "import sys, bochner._cli; print({'matplotlib', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"bochner\[plot\]"):
        MODEL.plot()


def test_several_variables_have_a_panel_or_a_row_each_with_their_own_colours():
    data = scattered(12)
    both = bo.Variables({"Cd": data, "$_$": data.replace(values=100 * data.values)})
    axes = both.plot(cmap="gray")
    assert [ax.get_title() for ax in axes] == ["Cd", r"\$_\$"]
    for ax, own in zip(axes, both.values(), strict=True):
        assert ax.collections[0].get_clim() == (own.values.min(), own.values.max())

    grid = bo.Grid((3, 2))
    fields = bo.Variables({x: bo.Field(counting(5, 3, 2) + ord(x), grid) for x in "ab"})
    axes = fields.plot()
    assert (axes.shape, axes[1, 2].get_title()) == ((2, 3), "b, realization 2 of 5")
    assert_array_equal(axes[1, 2].images[0].get_array(), fields["b"].values[2].T)
    own = plt.subplots(1, 2)[1]
    assert list(fields.plot(own, realization=4)) == list(own)
    with pytest.raises(ValueError, match="each of 2 variables, got 3"):
        fields.plot(axes[0])

    maps = bo.Variables({name: bo.krige(MODEL, own, grid) for name, own in both.items()})
    assert maps.plot()[0, 1].get_title() == "Cd, standard deviation"
    assert bo.Variables({"Cd": bo.cross_validate(MODEL, data)}).plot().shape == (1, 3)
