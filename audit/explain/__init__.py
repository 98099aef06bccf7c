"""`explain`: one policy, from its input row to its reserves."""
