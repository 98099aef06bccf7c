"""Bugs planted in the code, one at a time, to measure what the gates catch. Not installed."""
