from datetime import date

import pytest
from projects import project

from lifereserve.readers.errors import InputError
from lifereserve.readers.settings.config import Config, resolve_date
from lifereserve.readers.settings.project import Project


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("interest = 0.025", "interest = 2.5", "line 13, bases.main.interest: .* write 0.025"),
        ("interest = 0.025", "intrest = 0.025", "line 13, bases.main.intrest: .* 'interest'"),
        ("interest = 0.025", "interest = nan", "finite"),
        ("interest = 0.025", "interest = 0,025", "not valid TOML.*line 13"),
        ("interest = 0.025", "interest\xa0= 0.025", "unusual space .U.00A0. in line 13"),
        ("0.025", "0.025\nexpenses = { alfa = 0.04 }", "did you mean 'alpha'"),
        ("0.025", "0.025\nexpenses = { alpha = 4 }", "write 0.025 for 2.5%"),
        ("0.025", "0.025\nexpenses = { zillmer = 0.02 }", "at most alpha"),
        ("0.025", "0.025\n[f_method]\ntolerance = 1e-15", "cannot be met"),
        ("0.025", '0.025\n[f_method]\nmode = "exact"', "'certified' or 'classic'"),
        ("0.025", '0.025\n[booking]\nreserve = "gross"', "needs `expenses`"),
        ("0.025", "0.025\n[sensitivity]\ninterest_anchors = [0.04, 0.02]", "lower one first"),
        ("0.025", "0.025\n[sensitivity]\ninterest = [3]", "write 0.03"),
        ("0.025", "0.025\n[checks]\nmateriality = 5", "checks.materiality: .* equal to 1"),
        (
            "0.025",
            '0.025\n[checks]\nknown_warnings = ["hidden-row"]',
            "checks.known_warnings: no warning has the code 'hidden-row'; .*hidden-rows",
        ),
        ('table = "men"', 'table = "man"', "did you mean 'men'"),
        ('table = "men"', 'table = { M = "men", m = "men" }', "differ only in case"),
        ("[portfolio]", '[portfolio]\ncolumns = { policy = "x" }', "did you mean 'policy_id'"),
        ("2025-12-31", '"31.12.2025"', "write it as 2025-12-31"),
        ("policies.csv", "absent.csv", "absent.csv: no such file"),
        ("builtin:ch-1939-44-male", "absent.xml", "absent.xml: no such file"),
    ],
)
def test_a_fault_names_its_place_and_remedy(tmp_path, old, new, words):
    config = project(tmp_path)
    config.write_text(config.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        Project.open(config)


@pytest.mark.parametrize(
    ("section", "key", "entry", "most"),
    [
        ("sensitivity", "interest", 0.01, 100),
        ("sensitivity", "mortality", 0.1, 100),
        ("checks", "known_warnings", "hidden-rows", 1_000),
    ],
)
def test_a_list_is_limited_in_a_file_but_not_in_a_stored_run(tmp_path, section, key, entry, most):
    def opened(length):
        return Project.open(project(tmp_path, more=f"[{section}]\n{key} = {[entry] * length}"))

    stored = opened(most).config.model_dump(mode="json")
    with pytest.raises(InputError, match=f"{section}.{key}: .* beyond the limit of {most:,}; list"):
        opened(most + 1)
    stored[section][key].append(entry)
    assert Config.model_validate(stored).model_dump(mode="json") == stored


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_configuration_saved_on_windows(tmp_path, encoding):
    config = project(tmp_path, more="# Zürich")
    expected = Project.open(config).config
    config.write_bytes(config.read_text().replace("\n", "\r\n").encode(encoding))
    assert Project.open(config).config == expected


@pytest.mark.parametrize(
    ("rule", "today", "day"),
    [
        ("last_month_end", "2024-03-01", "2024-02-29"),
        ("last_month_end", "2024-03-31", "2024-02-29"),
        ("last_quarter_end", "2025-03-31", "2024-12-31"),
        ("last_quarter_end", "2025-11-15", "2025-09-30"),
        ("last_year_end", "2025-12-31", "2024-12-31"),
        ("today", "2025-05-05", "2025-05-05"),
    ],
)
def test_dates_that_follow_a_schedule(rule, today, day):
    assert str(resolve_date(rule, date.fromisoformat(today))) == day


def test_a_code_that_is_mapped_to_true_is_told_to_say_yes(cli, tmp_path):
    answer = cli("check", project(tmp_path, portfolio="values.paid_up = { R = true }"))
    assert answer.status == 2 and 'must be text in quotes; write "yes"' in answer.err
