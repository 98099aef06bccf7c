"""The stages of a run as plain functions, shared by flows, recomputation and notebooks."""
