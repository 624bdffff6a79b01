from pathlib import Path

import pandas as pd
import pytest

from warrantopt import solvers
from warrantopt.formulations import InputError
from warrantopt.reports import write_report
from warrantopt.scenarios import load


@pytest.mark.parametrize(
    ("flag", "path", "cause"),
    [
        ("--report", "nowhere/r.html", "its folder does not exist"),
        ("--report", "folder.html", "it is a folder"),
        ("--report", "r.pdf", "must end in .html"),
        ("--output", "r.txt", "must end in .csv or .xlsx"),
    ],
)
def test_a_bad_path_is_refused_before_the_work(flag, path, cause, cli, monkeypatch):
    Path("folder.html").mkdir()
    monkeypatch.setattr(solvers, "solve", lambda *_, **__: pytest.fail("the work started"))
    done = cli("solve", "fuel-engine", flag, path)
    assert done.status == 2
    assert cause in done.err


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    result, report = solvers.solve(load("service-visits")), tmp_path / "r.html"
    report.write_bytes(b"the old report")

    def half_written(path, text, **_):
        path.write_bytes(text[:100].encode())
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", half_written)
    with pytest.raises(InputError, match="No space left"):
        write_report(result, report)
    assert [(p, p.read_bytes()) for p in tmp_path.iterdir()] == [(report, b"the old report")]


def test_tables_hold_the_numbers_of_the_json_document(cli):
    outputs = cli("solve", "smart-device", "--json", "--output", "r.csv").json["outputs"]
    assert cli("solve", "smart-device", "--output", "r.xlsx").status == 0
    for table in (
        pd.read_csv("r.outputs.csv"),
        pd.read_excel("r.xlsx", "outputs", engine="openpyxl"),
    ):
        assert dict(zip(table.output, table.value, strict=True)) == pytest.approx(outputs, 1e-14)
