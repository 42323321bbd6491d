"""Models from other notations, and data from files."""
