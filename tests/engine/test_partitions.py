"""What large books need: bundles of small files, streamed text, and policies only in Parquet."""

import json

import duckdb
import pandas as pd
import pytest
from projects import BEST_ESTIMATE, HEADER, POLICIES, book, ingested, project, read, run, valued

from lifereserve import open_run
from lifereserve.readers.errors import InputError
from lifereserve.readers.portfolio import bundles
from lifereserve.store import manifest
from lifereserve.tasks.ingest import duplicate_ids

ONLY_PARQUET = '[output]\npolicies = "parquet"\n'


def small_files(folder, form="csv", count=12):
    policies = book(5 * count, extras=True).assign(town="Zürich")
    for k in range(count):
        path = folder / f"in/region={k % 3}/{k:02}.{form}"
        path.parent.mkdir(parents=True, exist_ok=True)
        getattr(policies[5 * k : 5 * k + 5], f"to_{form}")(path, index=False)
    return project(folder, None, path=f"in/*/*.{form}", portfolio='on_invalid = "quarantine"')


@pytest.mark.slow
@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_bundle_gives_what_its_files_give_alone(tmp_path, monkeypatch, form):
    config = small_files(tmp_path, form, 4)
    alone = {table: valued(config, table=table) for table in ("policy_reserves", "cells")}
    monkeypatch.setattr(bundles, "FEW", 2)
    assert [list(reading.files.values()) for _, reading in ingested(config).partitions] == [[5] * 4]
    for table, expected in alone.items():
        pd.testing.assert_frame_equal(valued(config, table=table), expected)


@pytest.mark.slow
def test_a_file_that_differs_leaves_its_bundle_and_faults_name_their_files(tmp_path, monkeypatch):
    monkeypatch.setattr(bundles, "FEW", 2)
    rows = [
        "1,term,30,13/02/2020,20,,1",
        "2,term,30,14/02/2020,20,,1",
        "3,term,30,02/13/2020,20,,1",
    ]
    for k, row in enumerate(rows):
        (tmp_path / f"{k}.csv").write_text(HEADER + row)
    config = project(tmp_path, None, path="*.csv")
    assert [reading.label for _, reading in ingested(config).partitions] == [
        "0.csv to 1.csv",
        "2.csv",
    ]
    assert valued(config).issue_date.dt.day.tolist() == [13, 14, 13]
    (tmp_path / "1.csv").write_text(
        f"{HEADER}{rows[1]}\n3,term,30,14/02/2020,20,,1\n4,term,30,14/02/2020,2,9,1"
    )
    with pytest.raises(InputError) as refused:
        ingested(config)
    assert [fault.partition(":")[0] for fault in refused.value.faults] == [
        "1.csv, row 3, column policy_id",
        "1.csv, row 4, column premium_term",
        "2.csv, row 2, column policy_id",
    ]


def test_repeated_ids_are_found_across_slices(tmp_path, monkeypatch):
    monkeypatch.setattr(duplicate_ids, "AT_ONCE", 64)
    policies = book(300)
    policies.loc[280:, "policy_id"] = policies.policy_id[:20].to_numpy()
    found = valued(project(tmp_path, policies, portfolio='on_invalid = "quarantine"'))
    assert found.index[found.status == "quarantined"].tolist() == [*range(20), *range(280, 300)]


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_an_export_is_streamed_though_its_first_odd_letter_comes_late(tmp_path, encoding):
    policies = book(3000).assign(town=["Bern"] * 2996 + ["Zürich ", "Genève", "Köln", "Düren"])
    policies["sum_insured"] = policies.sum_insured.astype(float) + 0.25
    clean = valued(project(tmp_path / "clean", policies))
    policies["sum_insured"] = [
        f"{x:_.2f}".replace(".", ",").replace("_", ".") for x in policies.sum_insured
    ]
    text = "Bestand\r\n" + policies.to_csv(sep=";", index=False, lineterminator="\r\n")
    config = project(tmp_path, text.encode(encoding))
    assert ingested(config).partitions[0].reading.notes["encoding"] == encoding
    found = valued(config)
    assert found.town.tolist()[-4:] == ["Zürich", "Genève", "Köln", "Düren"]
    pd.testing.assert_series_equal(found.reserve_exact, clean.reserve_exact, check_exact=True)


@pytest.mark.parametrize("last", ["1.234", "1.5", "12.34,5"])
def test_a_number_with_a_point_among_decimal_commas_is_not_taken_for_plain(tmp_path, last):
    rows = (
        HEADER.replace(",", ";")
        + f"1;term;30;2020-01-01;20;;10,50\n2;term;30;2020-01-01;20;;{last}"
    )
    if last == "1.234":
        assert valued(project(tmp_path, rows)).sum_insured.tolist() == [10.5, 1234]
    else:
        with pytest.raises(InputError, match="column sum_insured"):
            valued(project(tmp_path, rows))


@pytest.mark.slow
def test_every_command_works_on_policies_that_are_only_in_parquet(cli, tmp_path):
    for name, rows in (
        ("a", POLICIES),
        ("b", HEADER.replace("\n", ",sex\n") + "4,term,30,2020-01-01,20,,10,F"),
    ):
        (tmp_path / f"{name}.csv").write_text(rows.replace(",", ";").replace(".5", ",50"), "cp1252")
    more = "surrender_deduction = 0\n" + BEST_ESTIMATE + '[report]\nby = ["product"]\n'
    both = run(project(tmp_path, None, path="*.csv", more=more)).run_dir
    once = run(project(tmp_path, None, path="*.csv", more=more + ONLY_PARQUET))
    assert (once.status, manifest.read(once.run_dir)["totals"]) == (
        "published",
        manifest.read(both)["totals"],
    )
    with duckdb.connect(once.run_dir / "results.duckdb", read_only=True) as con:
        assert ("policy_reserves",) not in con.execute("show tables").fetchall()
    stored, parts = open_run(once.run_dir), once.run_dir / "policy_reserves.parquet"
    pd.testing.assert_frame_equal(stored.table("policy_reserves"), read(both, "policy_reserves"))
    assert len(pd.read_parquet(parts)) == 4
    assert stored.explain("A2") == open_run(both).explain("A2")
    assert "250000.5" in stored.explain("A2")
    assert "every figure is identical" in str(stored.verify(recompute=True))
    assert cli("export", once.run_dir, tmp_path / "out.xlsx").status == 0
    config = project(tmp_path, None, path="a.csv", more=ONLY_PARQUET)
    answer = cli("run", config, "--direct", "--json", "--date=2026-01-31", "--accept=change=sold")
    later = json.loads(answer.out)
    assert "policies from 4 to 3" in str(later["accepted_checks"])
    assert stored.diff(later["run_dir"])["rows"]["exits"] == 1
    (parts / "part-000001.parquet").rename(parts / "other.parquet")
    assert stored.verify().lines[:2] == [
        "missing: policy_reserves.parquet/part-000001.parquet",
        "added: policy_reserves.parquet/other.parquet",
    ]
    assert cli("explain", once.run_dir, "A2").status == 2
