"""Bundled mortality tables and the example projects."""
