"""Model points: a few real rows with new counts, which reproduce the whole book.

Every figure to be reproduced is a sum over policies, so the counts solve a problem of non-negative
least squares. `targets` says what is reproduced, `fit` chooses the rows, and `bound` proves how far
their best estimate can be off on any yield curve.
"""
