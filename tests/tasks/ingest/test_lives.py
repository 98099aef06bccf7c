"""A treaty's retention for each life. Every expected share is worked out in a comment."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from projects import BEST_ESTIMATE, project

import lifereserve as lr
from lifereserve.audit.stored_run import StoredRun
from lifereserve.audit.verify.stored_rows import value_stored_rows
from lifereserve.mutants import books
from lifereserve.readers.errors import InputError

pytestmark = pytest.mark.slow

TERMS = {"product": "endowment", "entry_age": 35, "term": 30, "issue_date": "2018-04-15"}
SURPLUS = '[treaties.surplus]\nretention = 200000\nretention_by = "life_id"\n'


def rows(**policies):
    """Each policy is its life, its sum insured in thousands and any other cells."""
    return pd.DataFrame(
        {"policy_id": name, **TERMS, "life_id": life, "sum_insured": 1000 * size, **dict(*cells)}
        for name, (life, size, *cells) in policies.items()
    )


def shares(table):
    return table.set_index("policy_id").ceded_share.dropna().to_dict()


def published(config, date=None, **options):
    outcome = lr.run(config, date, direct=True, **options)
    assert outcome.status == "published", outcome.figures()["failed_checks"]
    return lr.open_run(outcome.run_dir)


def test_only_what_is_on_the_book_counts_in_whichever_file_it_stands(tmp_path):
    first = rows(
        a=(" 17", 100),
        expired=("17", 900, {"issue_date": "1980-01-01"}),
        future=("17", 900, {"issue_date": "2026-01-01"}),
        faulty=("17", 900, {"entry_age": 500}),
        filtered=("17", 900, {"state": "lapsed"}),
        ended=("17", 900, {"exit_date": "2025-12-01"}),
        given=("17", 100, {"given_reserve": 5000}),
        empty=(None, 250),
        unknown=("n/a", 250),
        unknown_too=("n/a", 250),
        group=(None, 250, {"count": 4}),
        twice=("x", 250, {"count": 2}),
        none=("x", 900, {"count": 0}),
        other=("X", 250),
    )
    settings = 'on_invalid = "quarantine"\nfilter.state = [""]\nexcluded.state = ["lapsed"]\n'
    more = SURPLUS + "[checks]\nsample = 5\nmax_quarantined = 0.5\n"
    config = project(tmp_path, None, path="book_*", portfolio=settings + "carry = []", more=more)
    first.to_csv(tmp_path / "book_1.csv", index=False)
    second = rows(b=(17.0, 600)).reindex(columns=first.columns)
    second.to_parquet(tmp_path / "book_2.parquet")
    made = published(config)
    # Life 17 has 800, of which 600 is ceded. Life x has 500, and the others 250 each.
    expected = dict.fromkeys(["a", "b", "given"], 0.75) | dict.fromkeys(["twice", "none"], 0.6)
    expected |= dict.fromkeys(["empty", "unknown", "unknown_too", "group", "other"], 0.2)
    expected |= dict.fromkeys(["expired", "future", "ended"], 0)
    assert shares(made.table("policy_reserves")) == pytest.approx(expected)
    text = made.explain("a")
    assert "100,000.00 of the life's 800,000.00" in text
    assert "max(100,000.00 − 25,000.00, 0) / 100,000.00 = 0.750000000" in text
    assert made.verify(recompute=True)


def test_a_life_has_what_the_earlier_treaties_leave_of_the_rows_that_are_covered(tmp_path):
    more = '[treaties.quota]\ncovers.product = "term"\nquota = 0.5\n'
    more += SURPLUS + "capacity = 150000\nissued_from = 2010-01-01\n"
    more += '[treaties."top \'layer\'"]\nretention = 175000\nretention_by = "Life ID"\n'
    policies = rows(
        a=(1, 200, {"product": "term"}), b=(1, 300), old=(1, 100, {"issue_date": "2005-01-01"})
    )
    table = lr.preview(project(tmp_path, policies, more=more))
    # The quota leaves 100 of a. The surplus takes 150 of a's and b's 400, and leaves 62.5 and
    # 187.5. With the old policy that is 350, of which the top layer takes half.
    assert_allclose(table.ceded_share, [1 - 31.25 / 200, 1 - 93.75 / 300, 0.5])
    assert json.loads(table.retention_shares[0]) == pytest.approx(
        {"surplus": 0.25, "top 'layer'": 62.5 / 350}
    )


def test_a_frame_is_added_up_by_its_lives_or_else_keeps_its_published_shares(tmp_path):
    config = project(tmp_path, rows(a=(1, 100), b=(1, 300)), more=SURPLUS)
    half = lr.preview(config).iloc[1:]
    assert shares(lr.preview(config, policies=half)) == pytest.approx({"b": 1 / 3})
    half = half.drop(columns="life_id")
    assert shares(lr.preview(config, policies=half)) == pytest.approx({"b": 0.5})
    with pytest.raises(InputError, match="row 1, column retention_shares: has no share for the"):
        lr.preview(config, policies=half.assign(retention_shares="half"))
    with pytest.raises(InputError, match="no column 'life_id' to share a retention by"):
        lr.preview(config, policies=half.drop(columns="retention_shares"))


def test_a_run_takes_published_shares(tmp_path):
    policies = rows(b=('{"surplus": 0.75}', 300), c=(None, 300))
    policies = policies.rename(columns={"life_id": "retention_shares"})
    made = published(
        project(tmp_path, policies, more=SURPLUS.replace("life_id", "retention_shares"))
    )
    assert shares(made.table("policy_reserves")) == pytest.approx({"b": 0.5, "c": 1 / 3})


def test_stored_rows_keep_their_shares_without_the_column_of_lives(tmp_path):
    policies, hidden = rows(a=(1, 100), b=(1, 300)), 'ignore = ["life_id"]'
    made = published(project(tmp_path, policies, portfolio=hidden, more=SURPLUS))
    assert "life_id" not in made.table("policy_reserves")
    stored = StoredRun(made.run_dir)
    job, _ = value_stored_rows(stored, stored.job(tmp_path / "again"))
    with job.space.results() as con:
        assert shares(con.table("policy_reserves").df()) == pytest.approx({"a": 0.5, "b": 0.5})


@pytest.mark.parametrize(
    ("more", "fault"),
    [
        (SURPLUS.replace("retention = 200000", "quota = 0.5"), "needs a `retention` or a `capa"),
        (SURPLUS + '[treaties.b]\nretention = 1\nretention_by = "x"', "one column of lives"),
        (SURPLUS, "policies.csv, row 2, column life_id: '0' stands in 1,001 rows"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, more, fault):
    policies = rows(**{f"p{k}": (0, 100) for k in range(1001)})
    with pytest.raises(InputError, match=fault):
        lr.preview(project(tmp_path, policies, more=more))


def test_when_one_cover_leaves_the_other_is_altered_and_time_keeps_its_share(tmp_path, cli):
    more = "surrender_deduction = 0.05\n" + BEST_ESTIMATE + SURPLUS
    config = project(tmp_path, rows(a=(1, 100), b=(1, 300)), more=more)
    old = published(config)
    rows(b=(1, 300)).to_csv(tmp_path / "policies.csv", index=False)
    new = published(config, "2026-01-31", accept="change=one of two has left")
    movements = json.loads(cli("diff", old.run_dir, new.run_dir, "--json").out)["movements"]
    gross, ceded = (movements[name]["lines"] for name in ("reserve_booked", "reserve_ceded"))
    # Half of everything was ceded, and now a third is.
    expected = {line: amount / 2 for line, amount in gross.items()}
    expected["altered"] = (1 / 3 - 1 / 2) * float(new.table("policy_reserves").reserve_booked[0])
    assert ceded == pytest.approx(expected, abs=0.01)
    assert movements["best_estimate_ceded"]["lines"].get("unexplained", 0) == pytest.approx(
        0, abs=0.01
    )


def test_going_over_to_a_retention_for_each_life_is_a_change_of_treaties(tmp_path, cli):
    by_row = SURPLUS.replace("retention_by", "# retention_by")
    old = published(project(tmp_path, rows(a=(1, 100), b=(1, 300)), more=by_row))
    new = published(project(tmp_path, None, more=SURPLUS))
    movements = json.loads(cli("diff", old.run_dir, new.run_dir, "--json").out)["movements"]
    moved = {line: x for line, x in movements["reserve_ceded"]["lines"].items() if abs(x) > 0.01}
    # The ceded sum goes from 100 to 200, and the policy of 100 has the reserve for the difference.
    reserve = float(new.table("policy_reserves").reserve_booked[0])
    assert moved == pytest.approx({"treaties": reserve}, abs=0.01)


def test_the_second_opinion_agrees_on_a_mixed_book_with_a_margin(tmp_path):
    config = books.write(tmp_path / "book", "lives", 150)
    config.write_text(config.read_text() + books.MARGIN)
    assert published(config).table("policy_reserves").retention_shares.count() > 50
