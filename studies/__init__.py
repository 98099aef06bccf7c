"""The four companion papers at work: each measures an approximation against the exact value."""
