"""The code in the README, the docs and the examples runs as printed."""

import re
import runpy
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted((ROOT / "docs").glob("*.md")),
    *sorted(ROOT.glob("docs/benchmarks/*.md")),
]
#: The warning that a page tells its reader to expect.
FORETOLD = {"tutorial.md": "The fitted rate is far", "marks.md": r"\d of the 1000 futures explode"}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")
@pytest.mark.parametrize("page", list(filter(code_of, PAGES)), ids=name_of)
def test_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page.name in FORETOLD:
        warnings.filterwarnings("ignore", FORETOLD[page.name])
    namespace = {"__name__": "__main__"}
    exec(compile(code_of(page), page.name, "exec"), namespace)
    assert "bh" in namespace


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    def exists(path, anchor):
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors_of(target))

    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page))
    assert [link for link in links if not exists(*link)] == []


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "index.md"
    listed = re.findall(r"^\| \[.*?\]\(([\w/-]+\.md)\)", prose_of(index), re.M)
    pages = {page for page in PAGES if page.parent != ROOT}
    assert {index.parent / path for path in listed} == pages - {index}


@pytest.mark.slow
@pytest.mark.parametrize("script", ["demo.py"])
def test_example_saves_its_figure(script, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", [script, str(tmp_path / "figure.png")])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
    assert plt.imread(tmp_path / "figure.png").std() > 0
