"""`import lifereserve`, and the names that it gives."""

import os
import subprocess
import sys

import pytest
from projects import POLICIES, project

import lifereserve as lr


@pytest.mark.slow
def test_a_plain_import_loads_no_library_and_a_direct_run_no_prefect(tmp_path):
    code = """import os, sys, lifereserve as lr
assert not {"numpy", "duckdb", "pydantic"} & set(sys.modules)
before = dict(os.environ)
print(lr.run(sys.argv[1], direct=True).status, "prefect" in sys.modules, os.environ == before)"""
    clean = {name: x for name, x in os.environ.items() if not name.startswith(("PREFECT", "GX"))}
    done = subprocess.run(
        [sys.executable, "-c", code, project(tmp_path)], capture_output=True, check=True, env=clean
    )
    assert done.stdout.split() == [b"published", b"False", b"True"]


def test_every_name_at_the_door_exists_and_no_other():
    assert all(getattr(lr, name).__name__ == name and name in dir(lr) for name in lr.__all__)
    with pytest.raises(AttributeError, match="valuate"):
        _ = lr.valuate


@pytest.mark.slow
def test_a_run_from_a_notebook(tmp_path):
    outcome = lr.run(project(tmp_path), direct=True)
    run = lr.open_run(outcome.run_dir)
    policies = run.table("policy_reserves")
    total = outcome.figures()["reserve_exact"]
    assert (policies.reserve_exact * 1.05).sum() == pytest.approx(1.05 * total)
    assert run.table("summary").sum_insured.dtype == float
    assert f"{policies.reserve_exact[0]:,.6f}" in run.explain("007")
    assert f"<td>{total:,.2f}</td>" in run._repr_html_() == outcome._repr_html_()

    later = lr.run(project(tmp_path, POLICIES.replace("30000", "60000")), direct=True)
    parts = run.diff(lr.open_run(later.run_dir))["parts"]
    assert parts["altered"] == pytest.approx(policies.reserve_exact[2])
    with pytest.raises(lr.InputError, match="did you mean 'summary'"):
        run.table("sumary")
    assert run.verify()
    (outcome.run_dir / "report.html").unlink()
    assert not run.verify() and "missing: report.html" in str(run.verify())
