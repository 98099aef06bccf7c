"""Load every XTbML file that pymort ships, and compare the rates with pymort's own parse.

    python benchmarks/soa_sweep.py [--list]

Each file must load with the right rates or be refused. A file that needs a setting is tried again
with it, and every improvement scale is also read as a scale. `--list` prints each refused file
with its title and the message, for checking that the reason is true. Exits 1 on any wrong rate.
"""

import re
import sys
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pymort import MortXML

from lifereserve.actuarial.mortality import MortalityTable
from lifereserve.readers.errors import InputError
from lifereserve.readers.files.sources import locate
from lifereserve.readers.tables import load_table

BY_ATTAINED_AGE = {2360, 2361, 2362, 2363}
REASONS = {
    "lapse or withdrawal": "lapse or withdrawal rates",
    "figures of the kind": "claim rates, costs, recoveries, remarriages or selection factors",
    "an improvement scale (": "an improvement scale",
    "accidental death": "accidental death alone",
    "by its title": "filed as mortality, but other figures by its title",
    "abridged issue ages": "abridged issue ages: loads with `select = false`",
    "abridged ages": "abridged ages",
    "set `part`": "several tables: loads with `part`",
    "for each year": "a table for each year: loads with `column`",
    "`ultimate_ages`": "ultimate rates by issue age: loads with `ultimate_ages`",
    "without ultimate": "select rates without ultimate rates",
    "survivors rise": "survivors that rise with age (a transcription error)",
    "by month": "rates by month of disability",
}
Settings = dict[str, Any]


def expected_paths(file: MortXML, settings: Settings) -> dict[int, list[float]]:
    """The death rates of a life at each entry age, to the first q = 1."""
    parts: list[dict[Any, Any]] = [table.Values["vals"].dropna().to_dict() for table in file.Tables]
    if "part" in settings:
        parts = [parts[settings["part"] - 1]]
    if year := settings.get("column"):
        at = 0 if next(iter(parts[0]))[0] > 1800 else 1
        parts = [{key[1 - at]: value for key, value in parts[0].items() if key[at] == year}]
    ultimate = parts[-1]
    if settings.get("unit") == "lx" or max(ultimate.values()) > 1:
        ultimate = {x: 1 - ultimate.get(x + 1, 0) / lx for x, lx in ultimate.items() if lx}
    select = {}
    if len(parts) > 1 and settings.get("select", True):
        given = {key if isinstance(key, tuple) else (key, 1): q for key, q in parts[0].items()}
        first = min(duration for _, duration in given)
        attained = file.ContentClassification.TableIdentity in BY_ATTAINED_AGE
        select = {(x - (d - first) * attained, d - first): q for (x, d), q in given.items()}
    period = 1 + max((t for _, t in select), default=-1)
    if settings.get("ultimate_ages") == "issue":
        ultimate = {x + period: q for x, q in ultimate.items()}
    end = min((x for x, q in ultimate.items() if q == 1), default=max(ultimate) + 1)
    paths = {}
    for age in {x for x, t in select if t == 0} or set(ultimate):
        path: list[Any] = []
        while age <= end and (not path or path[-1] not in (1, None)):
            t = len(path)
            rate = select.get((age, t)) if t < period else ultimate.get(age + t)
            path.append(1 if age + t > end or (age + t == end and rate is None) else rate)
        if path and path[-1] == 1:
            paths[age] = path
    return paths


def is_right(table: MortalityTable, file: MortXML, settings: Settings) -> bool:
    paths = expected_paths(file, settings)
    loaded = {
        age: table.rates(np.array([age]), years, np.array([2000]))[:, 0]
        for age, years in enumerate(table.horizon)
        if years
    }
    if table.select is None and table.closing_age_added:
        paths[table.last_age] = [1]
    return loaded.keys() == paths.keys() and all(
        # Rates from survivors differ by rounding, being divided in decimal arithmetic.
        len(path) == len(loaded[age]) and np.allclose(loaded[age], path, rtol=0, atol=1e-15)
        for age, path in paths.items()
    )


def remedies(reason: str, file: MortXML) -> list[Settings]:
    """The settings with which a refused file should load."""
    if "`part`" in reason:
        return [{"part": number + 1} for number in range(len(file.Tables))]
    if "`column`" in reason:
        survivors = file.ContentClassification.TableName.startswith("TG05")
        return [{"column": 2000} | ({"unit": "lx"} if survivors else {})]
    if "`ultimate_ages`" in reason:
        return [{"ultimate_ages": "issue"}]
    return [{"select": False}]


def read_as_scale(source: str, file: MortXML, unit: str | None = None) -> str:
    scale = {"source": source, "unit": unit}
    try:
        table = load_table(constant={"mu": 0.01}, improvement=scale, base_year=2000)
    except InputError as error:
        if "exponential" in str(error) and not unit:
            return read_as_scale(source, file, "exponential")
        print(error, file=sys.stderr)
        return "as `improvement`: refused"
    given = file.Tables[0].Values["vals"].sort_index().to_numpy()
    rates = table.improvement.rates.ravel() if table.improvement else np.array([])
    if np.allclose(1 - rates, np.exp(-given), 0, 1e-15) if unit else np.array_equal(rates, given):
        return "as `improvement`: loads" + (f" with `unit = {unit!r}`" if unit else "")
    return f"WRONG: {source} as a scale"


def outcomes(path: Path, listing: bool) -> list[str]:
    source = f"soa:{path.stem[1:]}"
    parsed = cache(lambda: MortXML(path.read_text(encoding="utf-8-sig")))
    try:
        table = load_table(source)
    except InputError as error:
        message = str(error)
    else:
        kind = "aggregate" if table.select is None else "select and ultimate"
        return [f"loads: {kind}" if is_right(table, parsed(), {}) else f"WRONG: {source}"]
    if listing:
        print(f"{re.findall('<TableName>(.*?)<', path.read_text('utf-8'), re.S)[0]} | {message}")
    reason = next((reason for words, reason in REASONS.items() if words in message), message)
    results = [f"refused: {reason}"]
    if reason == "an improvement scale":
        results.append(read_as_scale(source, parsed()))
    for settings in remedies(reason, parsed()) if "loads with" in reason else ():
        if not is_right(load_table(source, **settings), parsed(), settings):
            results.append(f"WRONG: {source} with {settings}")
    return results


def main() -> int:
    paths = sorted(locate("soa:1", Path()).parent.glob("t*.xml"), key=lambda p: int(p.stem[1:]))
    counts = Counter(outcome for path in paths for outcome in outcomes(path, "--list" in sys.argv))
    print(f"{len(paths):5,}  files")
    for outcome, count in sorted(counts.items()):
        print(f"{count:5,}  {outcome}")
    return any(outcome.startswith("WRONG") for outcome in counts)


if __name__ == "__main__":
    sys.exit(main())
