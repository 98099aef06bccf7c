"""Three month-ends of a synthetic insurer, as an administration system would export them.

No contract here is real. The headers and codes are German, and a row is one cover of a contract.
"""

import calendar
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise

CONTRACTS = 6_400
MONTH_ENDS = date(2025, 12, 31), date(2026, 1, 31), date(2026, 2, 28)
FRANC = 1.07, 1.082, 1.075
GENERATIONS = 1994, 2000, 2004, 2007, 2012, 2015, 2017, 2022
TARIFFS = {"KLV": 30, "ERL": 5, "STG": 8, "RLV": 18, "RSV": 7, "REN": 26, "SOF": 6}
"""The main covers, with their shares in percent. Further covers are DYN, RZV and BUZ."""
GROUPS = {"RLV": "R", "RSV": "R", "RZV": "R", "BUZ": "R", "REN": "L", "SOF": "L"}
"""Risk cover and life annuities have tariffs of their own. All else is in the group K."""
HEADER = (
    "Vertrag;Baustein;Tarif;Gruppe;Generation;Geschlecht;Geburtsdatum;Beginn;Dauer;Beitragsdauer;"
    "Aufschub;Garantie;Zahlweise;Summe;Bonus;Zuschlag;Waehrung;DK;Vertrieb"
)


@dataclass(frozen=True)
class Cover:
    contract: int
    number: int
    tariff: str
    sex: str
    born: date
    start: date
    term: int | None
    premium_term: int | None
    deferral: int | None
    frequency: int
    amount: int
    loading: int
    currency: str
    channel: str

    @property
    def id(self) -> str:
        return f"{self.contract}-{self.number:02}"

    def runs_on(self, day: date) -> bool:
        return self.start < day and (not self.term or day < _years_on(self.start, self.term))

    def row(self, day: date) -> str:
        years = (day - self.start).days / 365.25
        bonus = self.amount * int(years) * 0.004 if self.tariff == "KLV" else None
        # The system values disability cover itself, here by a curve that only looks like a reserve.
        given = self.amount * 0.004 * years * ((self.term or 0) - years)
        cells = (
            *(self.contract, f"{self.number:02}", self.tariff, GROUPS.get(self.tariff, "K")),
            max(year for year in GENERATIONS if year <= self.start.year),
            *(self.sex, f"{self.born:%d.%m.%Y}", f"{self.start:%d.%m.%Y}"),
            *(self.term, self.premium_term, self.deferral, 10 if self.tariff == "REN" else None),
            *(self.frequency, _money(self.amount), _money(bonus), self.loading or None),
            *(self.currency, _money(given if self.tariff == "BUZ" else None), self.channel),
        )
        return ";".join("" if cell is None else str(cell) for cell in cells)


def files(seed: int = 2027) -> dict[str, bytes]:
    """Each month's extract, control totals and rates of exchange, and the exits between them."""
    rng, texts = random.Random(seed), {}
    book = [cover for number in range(CONTRACTS) for cover in _contract(rng, number)]
    for (before, day), franc in zip(pairwise((None, *MONTH_ENDS)), FRANC, strict=True):
        assert day
        if before:
            running = [cover for cover in book if cover.runs_on(before)]
            exits = list(_exits(rng, running, before))
            lines = _lines_of_exits(exits, [cover for cover in running if not cover.runs_on(day)])
            texts[f"exits/{day:%Y-%m}.csv"] = _lines("policy,date,reason,amount", lines)
            gone = {cover.contract for cover, _, _ in exits}
            book = [cover for cover in book if cover.contract not in gone]
        rows = [cover for cover in book if cover.runs_on(day)]
        texts[f"extracts/{day:%Y-%m}.csv"] = _lines(HEADER, (cover.row(day) for cover in rows))
        total = f"rows = {len(rows)}\nsum_insured = {sum(cover.amount for cover in rows)}\n"
        texts[f"extracts/{day:%Y-%m}.totals"] = total
        texts[f"rates/{day:%Y-%m}.csv"] = f"currency,rate\nCHF,{franc}\n"
    return {name: text.encode() for name, text in texts.items()}


def _contract(rng: random.Random, number: int) -> Iterator[Cover]:
    """A main cover that is still running at the first month-end or starts later, and any riders."""
    (tariff,) = rng.choices(list(TARIFFS), list(TARIFFS.values()))
    age = rng.randint(60, 70) if tariff == "SOF" else rng.randint(22, 52)
    term = None if tariff in ("STG", "REN", "SOF") else rng.randint(12, min(35, 70 - age))
    months = rng.randint(-1, 12 * min(term or 99, 31, 88 - age) - 1)
    start = date(2025 + (11 - months) // 12, (11 - months) % 12 + 1, 1)
    scale = {"STG": 8_000, "RLV": 180_000, "RSV": 150_000, "REN": 5_000, "SOF": 7_000}
    main = Cover(
        contract=4_100_001 + 7 * number,
        number=1,
        tariff=tariff,
        sex=rng.choice("MW"),
        born=_years_on(start, -age) - timedelta(rng.randint(1, 360)),
        start=start,
        term=term,
        premium_term={"STG": 80 - age, "SOF": 1, "RSV": (term or 0) * 2 // 3}.get(tariff),
        deferral=65 - age if tariff == "REN" else None,
        frequency=rng.choice([1, 1, 4, 12, 12, 12]),
        amount=100 * round(scale.get(tariff, 45_000) * rng.lognormvariate(-0.2, 0.65) / 100),
        loading=rng.choice([25, 50, 100]) if tariff == "RLV" and rng.random() < 0.08 else 0,
        currency="CHF" if rng.random() < 0.12 else "EUR",
        channel=rng.choice(["Agentur", "Agentur", "Bank", "Makler"]),
    )
    yield main
    if tariff == "KLV" and term and rng.random() < 0.25:  # an increase on a later anniversary
        later = rng.randint(1, term - 8)
        increase = replace(main, number=2, tariff="DYN", amount=main.amount // 10)
        yield replace(increase, start=_years_on(start, later), term=term - later)
    if tariff in ("KLV", "ERL") and rng.random() < 0.2:
        yield replace(main, number=3, tariff="RZV", amount=2 * main.amount)
    if tariff in ("KLV", "RLV", "REN") and rng.random() < 0.2:
        years = min(term or 99, 65 - age)
        disability = replace(main, number=4, tariff="BUZ", deferral=None, loading=0)
        yield replace(disability, term=years, amount=600 * rng.randint(10, 40))


def _exits(
    rng: random.Random, covers: list[Cover], since: date
) -> Iterator[tuple[Cover, date, str]]:
    """The deaths and surrenders of the month after a day. They end every cover of a contract."""
    first = since + timedelta(1)
    days, reason, when = calendar.monthrange(first.year, first.month)[1], "", first
    for cover in covers:
        if cover.number == 1:
            age, draw = (since - cover.born).days / 365.25, rng.random()
            dying, lapsing = 3e-5 * 1.095**age / 12, 0.003 * (age < 62 and cover.tariff != "SOF")
            reason = "death" if draw < dying else "surrender" if draw < dying + lapsing else ""
            when = since + timedelta(rng.randint(1, days))
        if reason and cover.runs_on(when):
            yield cover, when, reason


def _lines_of_exits(exits: list[tuple[Cover, date, str]], expired: list[Cover]) -> Iterator[str]:
    """Disability cover has a given reserve, so the file must say that it ends without a payment."""
    for cover, when, reason in exits:
        yield f"{cover.id},{when},{reason},{0 if cover.tariff == 'BUZ' else ''}"
    listed = {cover.id for cover, _, _ in exits}
    for cover in expired:
        if cover.tariff == "BUZ" and cover.id not in listed:
            yield f"{cover.id},{_years_on(cover.start, cover.term or 0)},maturity,0"


def _years_on(day: date, years: int) -> date:
    return day.replace(year=day.year + years)


def _money(amount: float | None) -> str | None:
    return None if amount is None else f"{amount:.2f}".replace(".", ",")


def _lines(header: str, rows: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in (header, *rows))
