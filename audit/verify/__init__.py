"""`verify`: a run's files against their hashes, and its figures against today's code."""
