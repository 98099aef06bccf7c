"""Portfolio files, read into DuckDB without a loop over their rows."""
