"""The tasks that check the results, and in `data` those that check the inputs."""
