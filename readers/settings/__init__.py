"""The configuration: a module for each group of sections."""
