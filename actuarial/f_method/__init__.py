"""The F-method: hyperbolas, their zones, and groups with a proven bound."""
