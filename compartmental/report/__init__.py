"""Everything that is known of a model, for a terminal and as files."""
