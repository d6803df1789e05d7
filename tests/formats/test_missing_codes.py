import numpy as np
import pytest

import bochner as bo
from bochner._formats.tables.missing import coded


@pytest.mark.parametrize("code", [-999.9, -999.99, -9999.9, -9966699, 1e20, -1e21, -99.9, 9999.99])
@pytest.mark.parametrize("declared", [False, True])
def test_a_code_is_found_after_float32_with_any_digits(code, declared):
    printed = [float(f"{np.float32(code):.{digits}g}") for digits in range(6, 18)]
    values = np.array([[*printed, code], [1.5] * 12 + [np.nan]])
    for array in (values, values.astype(np.float32)):
        assert coded(array, [code] if declared else None).tolist() == [[True] * 13, [False] * 13]


@pytest.mark.parametrize("code", [-99999.9, -999999.9, -99999999, -(2**31), 32767, 65535])
def test_long_codes_and_the_ends_of_integers(code):
    assert coded(np.array([1.5, code, -3])).tolist() == [False, True, False]


def test_numbers_near_a_code_are_measurements():
    assert not coded(np.array([-999.00001, -999.9001, -9966698, 1.000001e20])).any()


def test_a_declared_code_is_the_only_one():
    assert coded(np.array([-999, -1, 1e31]), [-1]).tolist() == [False, True, False]
    assert coded(np.array([-32768, 7], np.int16)).tolist() == [True, False]


@pytest.fixture(params=["file", "frame"])
def along(request, tmp_path):
    def read(xs):
        if request.param == "frame":
            return bo.Data({"x": xs, "v": [1] * len(xs)}).points[:, 0].tolist()
        (tmp_path / "a.csv").write_text("x,v\n" + "".join(f"{x},1\n" for x in xs))
        return bo.read_data(tmp_path / "a.csv").points[:, 0].tolist()

    return read


@pytest.mark.parametrize(
    "xs",
    [
        list(range(-1009, -989)),
        list(range(-999, -989)),
        [-999, 1, 1001] * 5,
        [-1999, -999, 1],
        [-998.5, -998.75, -999, -999.25],
    ],
)
def test_a_coordinate_in_step_with_its_neighbours_is_no_code(along, xs):
    assert along(xs) == xs


@pytest.mark.parametrize("xs", [[-991.5, -994, -999, -1003.2], [-999] * 9 + [-950] * 7])
def test_a_coordinate_near_others_is_kept_with_a_warning(along, xs):
    with pytest.warns(UserWarning, match="-999 in column 'x' is taken as a coordinate"):
        assert along(xs) == xs


@pytest.mark.parametrize(
    "xs",
    [
        [0, -1, -2, -999],
        [0, 1000, 2000, -999],
        [-5000, -4999, -999, 0, 1],
        [-1000, -998, -997, *[-999] * 5],
    ],
)
def test_a_coordinate_that_stands_out_is_a_code(along, xs):
    with pytest.warns(UserWarning, match=r"dropped.*code -999"):
        assert along(xs) == [x for x in xs if x != -999]


def test_a_column_of_nothing_but_codes(along):
    with pytest.raises(ValueError, match=r"code -999.*missing=\(\)"):
        along([-999, -999])


def test_the_users_codes_hold_for_coordinates_and_after_float32(tmp_path):
    (tmp_path / "a.csv").write_text("x,v\n-998,1\n-999,2\n-1000,3\n0,-77.6999969\n")
    with pytest.warns(UserWarning, match="dropped 2 of 4"):
        assert bo.read_data(tmp_path / "a.csv", missing=[-999, -77.7]).values.tolist() == [1, 3]


def test_a_gslib_title_declares_the_only_code(tmp_path):
    (tmp_path / "a.dat").write_text("Wells, Missing = -1\n2\nx\nv\n0 -999\n1 -1\n2 5\n")
    with pytest.warns(UserWarning, match="dropped 1 of 3"):
        assert bo.read_data(tmp_path / "a.dat").values.tolist() == [-999, 5]


@pytest.mark.parametrize("values", [[1, 9999, 1e31], [-999, -9999, 0.1]])
def test_points_saved_as_gslib_come_back_whole(tmp_path, values):
    points = [[-999, 0], [-99999, 1 / 3], [740000.01, 5]]
    bo.Field(values, points).save(tmp_path / "a.gslib")
    data = bo.read_data(tmp_path / "a.gslib")
    assert (data.points.tolist(), data.values.tolist()) == (points, values)


def test_a_row_of_totals_is_named(tmp_path):
    rows = "id,x,y,v\na,1,10,0.5\nb,2,30,1\nc,4,20,2\nd,8,50,3\n"
    (tmp_path / "a.csv").write_text(f"{rows}Total,15,110,6.5\n")
    with pytest.warns(UserWarning, match="line 6 is read as a datum, but is the total"):
        bo.read_data(tmp_path / "a.csv")
    (tmp_path / "a.csv").write_text(f"{rows}e,15,110,6\n")
    assert len(bo.read_data(tmp_path / "a.csv")) == 5
