import importlib
from pathlib import Path

import pytest

import scanner

PAGES = Path(__file__).parents[2] / "docs" / "models"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(PAGES.parents[1] / "tools" / "model_pages")
    return importlib.import_module("make_pages")


@pytest.mark.parametrize("name", scanner.builtin_models())
def test_a_page_shows_the_model_as_it_is(script, name):
    model, text = scanner.load_model(name), (PAGES / f"{name}.md").read_text(encoding="utf-8")
    assert "\n\n".join(script.definition(model) + script.standard_map(model)) in text
    assert (PAGES / f"{name}-map.png").exists() and (PAGES / f"{name}-branches.png").exists()


def test_the_script_still_makes_a_published_table(script):
    assert "\n\n".join(script.comparison("divya2021")) in (PAGES / "divya2021.md").read_text(encoding="utf-8")
