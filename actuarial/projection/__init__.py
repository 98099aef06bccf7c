"""The best estimate: monthly cash flows on a yield curve, with lapses, expenses and scenarios."""
