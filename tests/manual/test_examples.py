import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

plt = pytest.importorskip("matplotlib.pyplot")
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def printed(tmp_path, monkeypatch, capsys):
    """Runs an example's quick version, checks its picture and returns what it printed."""

    def run(name):
        picture = tmp_path / "picture.png"
        monkeypatch.setattr(sys, "argv", [name, str(picture), "--quick"])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        assert plt.imread(picture)[..., :3].std() > 0.1
        return capsys.readouterr().out

    yield run
    plt.close("all")


def test_intrinsic_embedding_reaches_furthest_at_long_ranges(printed):
    text = printed("embedding_limits.py")
    limits = {
        (float(alpha), name): int(n)
        for alpha, name, n in re.findall(r"(?m)^(\S+) +([a-z]+) +(\d+)", text)
    }
    assert len(limits) == 12
    assert limits[0.5, "standard"] < limits[0.5, "cutoff"]
    for alpha in (0.5, 1.0, 1.5, 1.75):
        assert limits[alpha, "intrinsic"] > max(limits[alpha, "standard"], limits[alpha, "cutoff"])
    assert "circulant: exact, not stationary" in text


def test_mean_semivariograms_follow_theory_in_all_scenarios(printed):
    rows = [line.split()[:5] for line in printed("flexible_models.py").splitlines()[3:]]
    table = np.array(rows, float)
    assert table[:, 0].tolist() == list(range(1, 15))
    assert table[:, [1, 3]].max() < 0.3
    assert np.median(table[:, [2, 4]]) < 3  # standard errors, at the worst of 15 lags


def test_calibrated_average_has_the_papers_constants_and_the_known_gaps(printed):
    text = printed("calibrated_average.py")
    assert "a = 4.493325, b = -11.671961" in text
    assert re.findall(r"variance 4.000000, gap (\S+)", text) == ["0.115", "0.107", "0.090", "0.082"]
    assert "at 48 of 48 lags" in text
