import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bochner as bo
from bochner._cli import COMMANDS, main

MODEL = bo.Exponential(scale=300, variance=9e4) + bo.Nugget(variance=1e4)
WITH_MODEL = f'--model "{MODEL}"'
WITH_DATA = "--data meuse.csv --value zinc"
SMALL = "simulate --model Exponential() --shape 4 4"


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    """Made-up measurements in the working folder, under the name that the help uses."""
    monkeypatch.chdir(tmp_path)
    points = np.random.default_rng(1).integers(0, 1000, (80, 2)) + np.array([179000, 330000])
    model = bo.Spherical(scale=500, variance=0.2) + bo.Nugget(variance=0.05)
    values = bo.simulate(model, points, mean=6, marginal=bo.LogNormal(), rng=2).values.round()
    table = np.column_stack([points, values, values % 7])
    np.savetxt("meuse.csv", table, "%d", ",", header="x,y,zinc,lead", comments="")
    return bo.Data(points, values)


@pytest.fixture
def run(capsys):
    """Returns what a successful command printed."""

    def run(line):
        status = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert status == 0, err
        assert all(line.startswith("bochner: warning: ") for line in err.splitlines())
        return out

    return run


def require_extras():
    for module in ("matplotlib", "rasterio", "h5netcdf"):
        pytest.importorskip(module)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_examples_in_the_help_run(run, command):
    require_extras()
    examples = run(f"{command} --help").partition("examples:\n")[2].splitlines()
    assert examples[0] in run("--help")
    for example in examples:
        out = run(example.removeprefix("  bochner "))
        assert out
        for name in re.findall(r"(?:-o|--plot|--variance-output) (\S+)", example):
            assert f"wrote {name}" in out
            assert Path(name).stat().st_size > 100


def test_the_manual_lists_every_flag(run):
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text("utf-8")
    helps = "".join(run(f"{command} --help") for command in COMMANDS) + run("--help")
    assert set(re.findall(r"--[a-z-]{2,}", helps)) == set(re.findall(r"--[a-z][a-z-]+", manual))


def test_demo_needs_no_matplotlib(run, monkeypatch):
    image = pytest.importorskip("PIL.Image")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    out = run("demo --seed 3")
    assert re.search(r"(?s)2048 grid.*multiscale: exact.*1,000,000.*multiscale: exact.*time: ", out)
    with image.open("bochner-demo.png") as picture:
        green = np.asarray(picture)[::-1, :512, 1].T
    field = bo.simulate(bo.Matern(nu=1.5, scale=300), bo.Grid((2048, 2048)), rng=3)
    assert np.corrcoef(green.ravel(), field.values[::4, ::4].ravel())[0, 1] > 0.99


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("-n 2 --dtype float32 --threads 1", {"n": 2, "dtype": "float32"}),
        ("--method cholesky --mean -1e3", {"method": "cholesky", "mean": -1000}),
        ("--method bo.Spectral(waves=50)", {"method": bo.Spectral(waves=50)}),
        (
            "--method \"Circulant(embedding='intrinsic', stationary=False)\"",
            {"method": bo.Circulant(embedding="intrinsic", stationary=False)},
        ),
        ("--method MovingAverage(GammaBasis(2))", {"method": bo.MovingAverage(bo.GammaBasis(2))}),
        ("--marginal SinhArcsinh(0.5,1)", {"marginal": bo.SinhArcsinh(0.5, 1)}),
    ],
)
def test_simulate_equals_the_library(run, flags, options):
    where = "--shape 9 7 --spacing 50 60 --origin -5e2 3 --crs EPSG:28992"
    out = run(f"simulate {WITH_MODEL} {where} --seed 4 {flags} -o a.npz")
    expected = bo.simulate(MODEL, bo.Grid((9, 7), (50, 60), (-500, 3)), rng=4, **options)
    saved = bo.load("a.npz")
    assert_array_equal(saved.values, expected.values, strict=True)
    assert (saved.domain, saved.crs) == (expected.domain, "EPSG:28992")
    assert str(expected.report) in out


def test_without_a_model_one_is_fitted_and_printed(run, data):
    flags = "--spacing 100 --trend 1 --neighbors 12 --marginal NormalScore()"
    out = run(f"simulate {WITH_DATA} {flags} -o a.npz")
    fit = bo.fit("auto", data, trend=1, marginal=bo.NormalScore(data.values))
    shared = {"trend": 1, "marginal": fit.marginal}
    seed, grid = int(re.search(r"seed: (\d+)", out)[1]), bo.Grid.covering(data, 100)
    expected = bo.simulate(fit.model, grid, given=data, neighbors=12, rng=seed, **shared)
    assert repr(fit) in out
    assert_array_equal(bo.load("a.npz").values, expected.values)


@pytest.mark.parametrize(
    ("text", "flags", "points"),
    [
        ("id,y,x\n1,2,3\n2,4,5\n", "", [[3, 2], [5, 4]]),
        ("x;y;z\n1,5;2;3\n4;5;6\n", "", [[1.5, 2, 3], [4, 5, 6]]),
        ("1 2\n3 4\n", "", [[1, 2], [3, 4]]),
        ("depth\n1\n2.5\n", "", [[1], [2.5]]),
        ("1\n2\n3\n4\n5.125\n", "", [[1], [2], [3], [4], [5.125]]),
        ("depth (m)\n0\n2.5\n", "", [[0], [2.5]]),
        ("a,b,c\n1,2,3\n4,5,6\n", "--target-coords c 0", [[3, 1], [6, 4]]),
        ("a,b,c\n1,2,3\n4,5,6\n", "--target-coords b", [[2], [5]]),
    ],
)
def test_targets_need_no_values(run, text, flags, points):
    Path("targets.txt").write_text(text)
    run(f"simulate {WITH_MODEL} --targets targets.txt {flags} -o a.npz")
    assert bo.load("a.npz").domain.tolist() == points


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        (f"simulate {WITH_MODEL} --targets a.csv -o a.npz", "as in --target-coords 0 1."),
        ("variogram --data a.csv --value c", "as in --coords 0 1."),
    ],
)
def test_advice_on_columns_names_the_flag(capsys, line, advice):
    Path("a.csv").write_text("a,b,c\n1,2,3\n")
    assert main(shlex.split(line)) == 1
    assert advice in capsys.readouterr().err


def test_krige_onto_a_rasters_grid_equals_the_library(run, data):
    grid = bo.Grid((5, 4), 200, (179000, 330000))
    bo.Field(np.zeros(grid.shape), grid).save("mask.asc")
    flags = "--mean 400 --neighbors 9 --error-variance lead --cross-validate"
    out = run(
        f"krige {WITH_MODEL} {WITH_DATA} {flags} --targets mask.asc "
        "-o m.npz --variance-output v.npz"
    )
    noisy = data.replace(error_variance=data.values % 7)
    expected = bo.krige(MODEL, noisy, grid, mean=400, neighbors=9)
    assert_array_equal(bo.load("m.npz").values, expected.mean)
    assert_array_equal(bo.load("v.npz").values, expected.variance)
    assert repr(bo.cross_validate(MODEL, noisy, mean=400, neighbors=9)) in out


def test_variogram_equals_the_library(run, data):
    run(f"variogram {WITH_DATA} --bins 0 0.5 200 400 --direction 1 1 --estimator cressie -o v.csv")
    expected = bo.variogram(data, [0, 0.5, 200, 400], direction=45, estimator="cressie")
    table = np.genfromtxt("v.csv", delimiter=",", names=True)
    assert_array_equal(table["gamma"], expected.gamma)
    assert_array_equal(table["pairs"], expected.counts)
    field = bo.simulate(MODEL, bo.Grid((20, 20), 50), n=2, rng=1)
    field.save("a.npz")
    assert (
        run("variogram --data a.npz --bins 4 --trend 1") == f"{bo.variogram(field, 4, trend=1)}\n"
    )


@pytest.mark.filterwarnings("ignore:an estimate ended", "ignore:.*refits failed")
def test_fit_and_bootstrap_equal_the_library(run, data):
    out = run(f"fit {WITH_MODEL} {WITH_DATA} --fixed nugget --neighbors 5 --bootstrap 4 --seed 1")
    fit = bo.fit(MODEL, data, fixed=["nugget"], neighbors=5)
    assert out == f"{fit}\n{fit.bootstrap(4, rng=1)}\n  seed: 1\n"


def test_reading_options_and_one_line_warnings(capsys):
    Path("odd.txt").write_bytes("а|б|в\n1,500|2|7\n3|4|bdl\n5|6|9\n".encode("cp1251"))  # noqa: RUF001
    flags = "--value в --coords 1 0 --missing bdl --decimal , --delimiter | --encoding cp1251"
    assert main(["info", "odd.txt", *flags.split()]) == 0
    out, err = capsys.readouterr()
    assert re.search(r"x +2 to 6\ny +1.5 to 5\nvalues +7 to 9", out)
    assert re.fullmatch(r"bochner: warning: .*1 of 3.*\n", err)


def test_info(run):
    assert re.search(rf"(?s)version +{bo.__version__}\n.*threads.*extra plot", run("info"))
    assert run("info --cmake-dir") == f"{Path(bo._core.__file__).parent / 'lib/cmake/bochner'}\n"
    assert re.search(r"(?s)2: zinc.*--value", run("info meuse.csv"))
    run(f"{SMALL} -n 3 --seed 8 -o a.npz")
    assert re.search(r"(?s)shape=\(4, 4\).*realizations +3.*seed +8", run("info a.npz"))


def test_real_files(run, data_dir):
    folder = shlex.quote(str(data_dir))
    assert "155 points in 2-D" in run(f"info {folder}/meuse.csv --value zinc")
    assert "shape=(376, 253)" in run(f"info {folder}/sic_demstd.grd")


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "give a command"),
        ("simulat", 2, "invalid choice"),
        (f"{SMALL} --see 1", 2, "unrecognized arguments: --see 1"),
        (SMALL, 2, "give -o FILE"),
        (f"{SMALL} -n 0", 2, "from 1 up.*'bochner simulate --help'"),
        (f"{SMALL} -o a.npz --value zinc", 2, "--value needs --data"),
        (f"{SMALL} -o a.npz --targets meuse.csv", 2, "--shape does not go with"),
        (f"krige {WITH_DATA} -o a.npz", 2, "say where"),
        (f"krige {WITH_DATA} --spacing 9 -o ./meuse.csv", 2, "the same file"),
        (f"{SMALL} -o a.npz --method spectrl", 1, "Did you mean 'spectral'"),
        (f"{SMALL} -o a.npz --method Spectral(wave=1)", 1, "Did you mean 'waves'"),
        (f"{SMALL} -o a.npz --marginal Gaussian()", 1, "unknown name 'Gaussian' in the marginal"),
        (f"{SMALL} -o a.npz --model \"open('a', 'w')\"", 1, "unknown name 'open'"),
        (f"{SMALL} -o a.npz --method Circulant(max_memory=9)", 1, "Tried: .*max_memory"),
        (f"{SMALL} -o a.npz --shape 9000000 9000000", 1, "needs"),
        ("fit --data absent.csv", 1, "absent.csv: No such file"),
        ("fit --data meuse.csv --value zink", 1, "Did you mean 'zinc'"),
    ],
)
def test_errors_are_one_line_and_write_nothing(capsys, line, status, message):
    assert main(shlex.split(line)) == status
    out, err = capsys.readouterr()
    assert re.fullmatch(f"bochner: error: .*{message}.*\n", err)
    assert (out, os.listdir()) == ("", ["meuse.csv"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o a.xyz", "must end in"),
        ("-o absent/a.npz", "no folder"),
        ("-o a.asc -n 2", "one realization"),
        ("-o a.tif", "bochner[io]"),
        ("--plot a.png", "bochner[plot]"),
        ("--plot a.bmp", "must end in"),
    ],
)
def test_outputs_are_checked_before_any_work(monkeypatch, capsys, flags, message):
    monkeypatch.setattr(bo, "fit", lambda *_, **__: pytest.fail("work began"))
    for module in ("rasterio", "matplotlib"):
        monkeypatch.setitem(sys.modules, module, None)
    assert main(shlex.split(f"simulate {WITH_DATA} --spacing 40 {flags}")) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("error", "status", "text"),
    [(KeyboardInterrupt, 130, ""), (MemoryError, 1, "bochner: error: out of memory\n")],
)
def test_interruptions(monkeypatch, capsys, error, status, text):
    def interrupted(*_, **__):
        raise error

    monkeypatch.setattr(bo, "simulate", interrupted)
    assert main(shlex.split(f"{SMALL} -o a.npz")) == status
    assert capsys.readouterr().err == text


def test_a_process_whose_reader_has_gone_is_quiet_and_writes_its_file():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "bochner", *shlex.split(f"{SMALL} --seed 1 -o a.npz")]
    environment = os.environ | {"PYTHONPATH": str(Path(bo.__file__).parents[1])}
    with os.fdopen(writer) as pipe:
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, env=environment)
    assert (done.returncode, done.stderr) == (0, b"")
    assert_array_equal(bo.load("a.npz"), bo.simulate(bo.Exponential(), bo.Grid((4, 4)), rng=1))


def test_a_crs_that_the_format_drops_is_warned_of(capsys):
    assert main(shlex.split(f"{SMALL} --crs EPSG:28992 -o a.csv")) == 0
    assert "a.csv cannot hold the coordinate system" in capsys.readouterr().err


def test_a_fitted_margin_means_the_same_when_kriging(run, data):
    assert "standardize=False" in run(f"fit {WITH_DATA} --marginal NormalScore()")
    where = "--spacing 200 -o m.npz"
    run(f"krige {WITH_MODEL} {WITH_DATA} --marginal NormalScore(standardize=False) {where}")
    field, scores = bo.load("m.npz"), bo.NormalScore(data.values, standardize=False)
    assert_array_equal(field.values, bo.krige(MODEL, data, field.domain, marginal=scores).mean)

    run(f"krige {WITH_DATA} --marginal SinhArcsinh() --trend 1 {where}")
    field = bo.load("m.npz")
    assert field.report.details["kriging"] == "simple"
