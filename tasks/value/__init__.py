"""The tasks that value the book and add it up."""
