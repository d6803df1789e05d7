import numpy as np
import pytest

from bochner._formats.tables.missing import coded


@pytest.mark.parametrize("code", [-999.9, -999.99, -9999.9, -9966699, 1e20, -1e21, -99.9, 9999.99])
@pytest.mark.parametrize("declared", [False, True])
def test_a_code_is_found_after_float32_with_any_digits(code, declared):
    printed = [float(f"{np.float32(code):.{digits}g}") for digits in range(6, 18)]
    values = np.array([[*printed, code], [1.5] * 12 + [np.nan]])
    for array in (values, values.astype(np.float32)):
        assert coded(array, [code] if declared else None).tolist() == [[True] * 13, [False] * 13]


def test_numbers_near_a_code_are_measurements():
    assert not coded(np.array([-999.00001, -999.9001, -9966698, 1.000001e20])).any()


def test_a_declared_code_is_the_only_one():
    assert coded(np.array([-999, -1, 1e31]), [-1]).tolist() == [False, True, False]
    assert coded(np.array([-32768, 7], np.int16)).tolist() == [True, False]
