"""Where runs are kept: building, publishing, describing and checking them."""
