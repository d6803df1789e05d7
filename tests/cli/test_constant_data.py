import numpy as np
import pytest

import bochner as bo
from bochner._cli import main


@pytest.mark.parametrize("value", [0, 2.5])
@pytest.mark.parametrize(
    ("words", "shape"),
    [
        ("krige --variance-output variance.npz --plot map.png", (3, 3)),
        ("krige --marginal NormalScore() --cross-validate", (3, 3)),
        ("simulate -n 2 --marginal LogNormal()", (2, 3, 3)),
    ],
)
def test_equal_data_give_a_flat_map(words, shape, value, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{x},{y},{value}\n" for x in (0, 7, 20) for y in (0, 9, 20))
    (tmp_path / "day.csv").write_text("x,y,rain\n" + rows)
    assert main(f"{words} --data day.csv --spacing 10 -o map.npz".split()) == 0
    assert f"all the data are {value}" in capsys.readouterr().err
    assert np.array_equal(bo.load("map.npz").values, np.full(shape, value))
    if "variance" in words:
        assert not bo.load("variance.npz").values.any()
