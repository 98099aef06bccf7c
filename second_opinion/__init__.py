"""A second valuation of one policy at a time."""
