"""The flows' steps as Prefect tasks."""
