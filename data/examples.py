"""The files of the example projects."""

from pathlib import Path

from . import insurer as synthetic_insurer
from .months import as_csv, two_months
from .synthetic import synthetic_book, with_real_contracts

HERE = Path(__file__).parent


def starter() -> dict[str, bytes]:
    files = sorted(path for path in (HERE / "starter").rglob("*") if path.is_file())
    return {path.relative_to(HERE / "starter").as_posix(): path.read_bytes() for path in files}


def demo() -> dict[str, bytes]:
    book = synthetic_book(10_000, seed=1951, bases=("classic", "modern"), joint=0.06, extras=True)
    book = with_real_contracts(book, seed=1947, tariff=("modern", "older-business"))
    curve = "".join(f"{t},{0.031 - 0.012 * 0.9**t:.5f}\n" for t in range(1, 61))
    return {
        "valuation.toml": (HERE / "demo" / "valuation.toml").read_bytes(),
        "synthetic-curve.csv": f"maturity,spot\n{curve}".encode(),
        "policies.csv": as_csv(book),
    }


LEDGER = b"""\
# January in the ledger. These figures are synthetic.
investment_income = 551200.00
expenses = 158900.00
premiums = 1341950.00
claims = 1791810.06
"""


def months() -> dict[str, bytes]:
    """January's extract has its sums in cents. The right one lies beside it."""
    december, january, exits = two_months()
    files = {"valuation.toml": (HERE / "demo" / "months.toml").read_bytes()}
    for month, book in (("2025-12", december), ("2026-01", january)):
        totals = f"rows = {len(book['sex'])}\nsum_insured = {book['sum_insured'].sum()}\n"
        files |= {
            f"extracts/{month}.csv": as_csv(book),
            f"extracts/{month}.totals": totals.encode(),
        }
    return files | {
        "extracts/2026-01.csv": as_csv(january | {"sum_insured": 100 * january["sum_insured"]}),
        "extracts/2026-01-resent.csv": as_csv(january),
        "exits-2026-01.csv": as_csv(exits),
        "ledger-2026-01.txt": LEDGER,
    }


def insurer() -> dict[str, bytes]:
    config = (HERE / "demo" / "insurer.toml").read_bytes()
    return {"valuation.toml": config, **synthetic_insurer.files()}
