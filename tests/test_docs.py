"""The manual's examples run, and its links lead somewhere."""

import re
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import chargefleet
from controller.examples import example_folder
from controller.messages.alarms import CATALOGUE

ROOT = Path(__file__).parent.parent
MANUAL = sorted(ROOT.glob("docs/*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *MANUAL]
PYTHON = (ROOT / "docs/python.md").read_text()
EXAMPLES = re.findall(r"```python\n(.*?)```", PYTHON, re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in headings}


def test_the_python_examples_run_in_order_on_public_names_alone(tmp_path, monkeypatch):
    shutil.copytree(example_folder("orchard"), tmp_path / "orchard")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "pandas", SimpleNamespace(DataFrame=columns_of))
    names = {}
    for example in EXAMPLES:
        assert "controller" not in example
        exec(example, names)
    assert len(names["frame"]["device"]) >= len(names["result"].trips) > 0


def columns_of(rows):
    """Stands in for `pandas.DataFrame`, since pandas is no dependency."""
    return {key: [row[key] for row in rows] for key in rows[0]}


@pytest.mark.parametrize("name", chargefleet.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(chargefleet, name).__name__ == name
    pages = (page for page in MANUAL if page.name in ("python.md", "compare.md"))
    assert any(re.search(rf"\b{name}\b", page.read_text()) for page in pages)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\((docs/[\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert listed == {f"docs/{page.name}" for page in MANUAL}


@pytest.mark.parametrize("name", ["CONTRIBUTING.md", "docs/architecture.md"])
def test_the_modules_that_a_page_names_exist(name):
    sources = [path for top in ROOT.glob("[a-z]*/") for path in top.rglob("*.py")]
    for named in re.findall(r"`([\w/]+\.py)`", (ROOT / name).read_text()):
        assert any(path.match(named) for path in sources), named


def test_the_manual_lists_every_code_of_alarm():
    page = (ROOT / "docs/alarms.md").read_text()
    assert [code for code in CATALOGUE if f"`{code}`" not in page] == []
