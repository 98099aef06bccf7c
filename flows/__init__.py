"""The order of a run's tasks. Start with `pipeline`, which joins the four flows."""
