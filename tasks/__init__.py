"""The steps of a run. Each is a function marked `@task`, and Prefect shows it under that name."""
