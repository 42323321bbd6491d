"""R0 where rates repeat with the seasons."""
