"""Measurements against other tools and against plain baselines. Run `python -m benchmarks`."""
