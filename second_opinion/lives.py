"""How the policies of one life share the treaties' retentions."""

from collections.abc import Sequence

from .policy import Settings, policies
from .reinsurance import cessions
from .row import Insured


def retention_shares(life: Sequence[Insured], config: Settings) -> list[dict[str, float]]:
    """For each of a life's rows, one policy's share under each treaty with `retention_by`."""
    shares: list[dict[str, float]] = [{} for _ in life]
    for name in (name for name, treaty in config["treaties"].items() if treaty["retention_by"]):
        sums = [
            _left_for(name, insured, {**config, "retention_shares": earlier})
            for insured, earlier in zip(life, shares, strict=True)
        ]
        total = sum(left * policies(x.row) for left, x in zip(sums, life, strict=True))
        for left, of_row in zip(sums, shares, strict=True):
            of_row[name] = left / total if total else 1
    return shares


def _left_for(treaty: str, insured: Insured, config: Settings) -> float:
    """What the earlier treaties leave of one policy, or 0 if this one does not cover it."""
    (row, issued, pays_on_death, cells), left = insured, 1.0
    for cession in cessions(row, issued, pays_on_death, iter(cells), config):
        if cession.name == treaty:
            return left * (row.get("sum_insured") or 1e-9)
        left -= cession.share
    return 0
