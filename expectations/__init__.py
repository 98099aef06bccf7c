"""The gates: each suite here is run by Great Expectations on `sql/validate/<suite>.sql`.

An audit returns a `subject` that names each row, and measures. A range check passes on an empty
frame and on nulls, so every suite is also held to a row count, and every measure to not-null.
"""
