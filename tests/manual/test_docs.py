"""The manual's code runs, and its reference is complete."""

import re
from pathlib import Path

import pytest

import bochner as bo

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_and_its_links_hold(page, tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(), {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(compile(block, page.name, "exec"), names)
    plt.close("all")
    prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
    for link in re.findall(r"\]\((?!http)([^)#]+)", prose):
        assert (page.parent / link).exists(), link


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in bo.__all__ if not re.search(rf"`{name}\b", text)] == []


def test_the_manuals_cpp_is_the_examples():
    (block,) = re.findall(r"```cpp\n(.*?)```", (ROOT / "docs" / "native.md").read_text(), re.DOTALL)
    example = "".join((ROOT / "examples" / "native" / "fields.cpp").read_text().split())
    assert [line for line in block.splitlines() if "".join(line.split()) not in example] == []
