"""The task that builds the commutation columns."""
