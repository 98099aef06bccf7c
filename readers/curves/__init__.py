"""Yield curves: EIOPA's workbook, a plain file of spot rates, or a flat rate."""
