"""Valuing without a run: a DataFrame, or one contract."""
