"""Choosing a few rows and their weights, so that their sums come close to the book's.

Each round adds the rows that would best explain what is still missing, solves for all the weights,
and drops the rows that get none.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from ..arrays import Floats, Ints

GROWTH = 0.1
"""A round adds this share of the rows that are chosen already."""
MOST_ROUNDS = 500
TINY = 1e-10
"""A row with less than this of its squared length outside the chosen ones adds nothing to them."""


class Fit:
    """`rows` has what each candidate adds to each of the `targets`.

    `kinds` are lists of candidates. One of each stays chosen, and stands at least for itself.
    """

    def __init__(self, rows: Floats, targets: Floats, kinds: Sequence[Ints]) -> None:
        self._lengths = np.maximum(np.linalg.norm(rows, axis=1), np.finfo(float).tiny)
        self._rows = rows / self._lengths[:, None]
        likeness = self._rows @ targets
        self.chosen = np.array([kind[likeness[kind].argmax()] for kind in kinds], dtype=np.int64)
        self._kept, self._targets = len(kinds), targets - rows[self.chosen].sum(axis=0)
        self._solve()

    @property
    def weights(self) -> Floats:
        """How many times each of the `chosen` rows counts."""
        is_kept = np.arange(len(self.chosen)) < self._kept
        return np.asarray(self._weights / self._lengths[self.chosen] + is_kept)

    def grow(self, most: int) -> None:
        """Go on to so many rows, or until no further one helps."""
        for _ in range(MOST_ROUNDS):
            wanted = min(most - len(self.chosen), 1 + int(GROWTH * len(self.chosen)))
            if wanted <= 0 or not (best := self._best(wanted)):
                return
            self.chosen = np.append(self.chosen, best)
            self._solve()

    def _solve(self) -> None:
        rows = self._rows[self.chosen]
        products = rows @ rows.T + 1e-13 * np.eye(len(rows))  # which rounding must leave definite
        weights = np.zeros(0)
        if len(rows):  # the triangle stands for thousands of targets, and has the same solution
            triangle = cholesky(products)
            reduced = solve_triangular(triangle, rows @ self._targets, trans="T")
            weights = nnls(triangle, reduced, maxiter=100 * len(rows))[0]
        stay = (weights > 0) | (np.arange(len(rows)) < self._kept)
        self.chosen, self._weights = self.chosen[stay], weights[stay]
        self._products = products[np.ix_(stay, stay)]
        self._missing = self._targets - weights @ rows

    def _best(self, wanted: int) -> list[int]:
        """A row is judged by the part of it that the chosen rows, and better ones, do not have."""
        gains = self._rows @ self._missing
        gains[self.chosen] = 0
        shortlist = np.argsort(-gains, kind="stable")[: max(10 * wanted, 100)]
        gains, rows = gains[shortlist], self._rows[shortlist]
        new = rows @ rows.T
        if len(self.chosen):
            known = self._rows[self.chosen] @ rows.T
            known = solve_triangular(cholesky(self._products), known, trans="T")
            new -= known.T @ known

        best, least = list[int](), TINY * np.linalg.norm(self._targets)
        while len(best) < wanted:
            sizes = np.diag(new)
            scores = np.where(sizes > TINY, gains / np.sqrt(np.maximum(sizes, TINY)), 0)
            if scores[k := scores.argmax()] <= least:
                break
            best.append(int(shortlist[k]))
            overlap = new[:, k] / sizes[k]
            gains, new = gains - overlap * gains[k], new - np.outer(overlap, new[k])
        return best
