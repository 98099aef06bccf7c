"""Questions about published runs: explain, diff and recompute."""
