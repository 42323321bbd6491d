"""The `compartmental` command."""
