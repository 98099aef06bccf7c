"""Validated life-insurance reserves."""
