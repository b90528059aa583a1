import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
# By notebook: the size to run it at, and what its outputs must then show.
CASES = {
    "1-read-a-map": (40, ["100%|", "disease_free", "and a margin"]),
    "2-five-papers": (24, ["0.307377", "disease-free cycles"]),
    "3-your-own-model": (30, [r"\frac{dN}{dt}", "Did you mean 'E'", "N only", "Fish at E"]),
    "4-scan-on-a-cluster": (60, ["100%|", "all three yield most"]),
    "5-delays-and-closed-seasons": (21, ["extinction", "Mature at 0.0: close for at least 1."]),
}


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def text_of(output):
    data = output.get("data", {})
    return output.get("text", "") + "".join(text for kind, text in data.items() if kind.startswith("text/"))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_from_top_to_bottom(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    saved = outputs_of(notebook)
    assert not any(re.search(r"/(home|tmp|work|Users)/", text_of(output)) for output in saved)

    size, expected = CASES[path.stem]
    (settings,) = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
    settings.source = f"SIZE = {size}"
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}}).execute()

    fresh = outputs_of(notebook)
    shown = "".join(map(text_of, fresh))
    assert [words for words in expected if words not in shown] == []
    figures = [sum("image/png" in output.get("data", {}) for output in outputs) for outputs in (saved, fresh)]
    assert figures[1] == figures[0] > 0
    assert not any(tmp_path.iterdir())
