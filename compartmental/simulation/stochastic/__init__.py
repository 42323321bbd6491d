"""Runs in which whole individuals move, one event or one leap at a time."""
