"""The flows' steps: thin Prefect wrappers that pass paths."""
