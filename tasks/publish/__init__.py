"""The tasks that write a run's files and move them into the store."""
