"""Tables that are longer than their sample, and are read in several blocks."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bochner as bo
from bochner._formats import source

TABLE = np.random.default_rng(2).normal(size=(6000, 3)) * [1, 1e5, 1e-5]
ROWS = [",".join(map(repr, row)) for row in TABLE.tolist()]


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_FIRST_BLOCK", 5000)
    monkeypatch.setattr(source, "_LARGEST_BLOCK", 5000)

    def read(text):
        (tmp_path / "a.csv").write_text(text, newline="")
        data = bo.read_data(tmp_path / "a.csv", "v")
        return np.column_stack([data.points, data.values])

    return read


def text_of(rows, header="x,y,v"):
    return "\n".join([header, *rows]) + "\n"


FORMS = {
    "blanks": text_of(ROWS).replace(",", "  "),
    "decimal commas": text_of(ROWS).replace(",", ";").replace(".", ","),
    "crlf under a title": ("Survey\n" + text_of(ROWS)).replace("\n", "\r\n"),
    "comments and void rows": text_of([*ROWS[:5500], "# a,b,c", "", ",,", *ROWS[5500:]]),
    "breaks in quotes": text_of([f'{row},"a,\nb"' for row in ROWS], "x,y,v,note"),
    "some trailing separators": text_of(ROWS[:5500] + [f"{row}," for row in ROWS[5500:]]),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_bit_comes_back(read, name):
    assert_array_equal(read(FORMS[name]), TABLE)


@pytest.mark.parametrize("delimiter", ", ")
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,2", " has 2 fields"),
        ("1,2,3,4", " has 4 fields"),
        ("1,2,True", ": 'true' in column 'v'"),
        ("1,2,3\0\0", ": .* is not a number"),
        ("1,2,inf", ": column 'v' must be finite"),
    ],
)
def test_a_late_fault_is_found_by_its_line(read, row, message, delimiter):
    text = text_of([*ROWS[:5500], "", row, *ROWS[5500:]])
    with pytest.raises(ValueError, match=f"a.csv: line 5503{message}"):
        read(text.replace(",", delimiter))


def test_a_late_missing_entry_is_found_by_its_line(read):
    with pytest.warns(UserWarning, match="dropped 2 of 6002.*line 5503"):
        table = read(text_of([*ROWS[:5500], "", "1,2,", "1,2,n/A", *ROWS[5500:]]))
    assert_array_equal(table, TABLE)


def test_a_late_doubt_about_thousands_is_not_guessed(read):
    with pytest.raises(ValueError, match=r"'1\.234' in line 6002.*decimal="):
        read(text_of(["1;2;3"] * 6000 + ["1;2;1.234"], "x;y;v"))


def test_hard_numbers_are_correctly_rounded(read):
    numbers = np.random.default_rng(3).integers(0, 0x4100 << 48, 900).view(float)
    cells = [form % number for number in numbers for form in ("%.17g", "%.25e")]
    cells += ["9007199254740993", "1.00000000000000011102230246251565404236316680908203126"]
    assert read(text_of([f"0,0,{cell}" for cell in cells]))[:, 2].tolist() == [*map(float, cells)]


def test_without_threads(read, monkeypatch):
    def refuse(*_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(ThreadPoolExecutor, "submit", refuse)
    assert_array_equal(read(text_of(ROWS)), TABLE)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on the address space")
def test_a_table_too_large_for_memory(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,v\n" + "1,2,3\n" * 3_000_000)
    code = """
import resource, sys, pandas, bochner
with open("/proc/self/statm") as file:
    limit = int(file.read().split()[0]) * resource.getpagesize() + 60 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
bochner.read_data(sys.argv[1])
"""
    command = [sys.executable, "-c", code, tmp_path / "a.csv"]
    last = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()[-1]
    assert last.startswith(f"MemoryError: {tmp_path / 'a.csv'}: the table needs about 210 MB")
    assert "split the file" in last
