"""`diff`: why the reserves moved between two runs."""
