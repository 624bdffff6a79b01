"""Runs the notebooks and the example scripts. The worked solutions assert what their text says."""

from importlib import import_module
from pathlib import Path

import nbclient
import nbformat
import pytest

TOP = Path(__file__).parents[1]
NOTEBOOKS = sorted((TOP / "docs" / "course").glob("**/[0-9]*.ipynb"))
PAPERS = ["performance_warranty", "warranty_period", "claims", "packages"]


@pytest.mark.long
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_notebook_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "clear the stored outputs"
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]


@pytest.mark.parametrize("paper", PAPERS)
def test_an_example_writes_its_tables_and_figures(paper, tmp_path):
    import_module(f"examples.{paper}").main(tmp_path, quick=True)
    assert {".csv", ".png"} <= {path.suffix for path in tmp_path.iterdir() if path.stat().st_size}
