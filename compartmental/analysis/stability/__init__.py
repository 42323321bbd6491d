"""Invariant regions, and local and global stability."""
