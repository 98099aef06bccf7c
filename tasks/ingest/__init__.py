"""The tasks that read the inputs and check every row."""
