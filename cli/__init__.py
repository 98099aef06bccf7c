"""The `lifereserve` command."""
