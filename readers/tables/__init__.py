"""Mortality tables and improvement scales."""

from .loading import load_table

__all__ = ["load_table"]
