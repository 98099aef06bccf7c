"""Prefect flows: ingest, derive, value and validate, and the run that joins them."""
