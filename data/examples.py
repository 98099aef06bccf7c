"""The files of the two example projects."""

from pathlib import Path

import numpy as np

from .synthetic import synthetic_book, with_real_contracts

HERE = Path(__file__).parent


def starter() -> dict[str, bytes]:
    return {
        name: (HERE / "starter" / name).read_bytes() for name in ("valuation.toml", "policies.csv")
    }


def demo() -> dict[str, bytes]:
    book = synthetic_book(10_000, seed=1951, bases=("classic", "modern"), joint=0.06, extras=True)
    book = with_real_contracts(book, seed=1947, tariff=("modern", "older-business"))
    columns = [np.ma.filled(values.astype(str), "").tolist() for values in book.values()]
    curve = "".join(f"{t},{0.031 - 0.012 * 0.9**t:.5f}\n" for t in range(1, 61))
    lines = [",".join(row) for row in (book, *zip(*columns, strict=True))]
    return {
        "valuation.toml": (HERE / "demo" / "valuation.toml").read_bytes(),
        "synthetic-curve.csv": f"maturity,spot\n{curve}".encode(),
        "policies.csv": "\n".join([*lines, ""]).encode(),
    }
