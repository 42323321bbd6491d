"""Pictures of graphs and of plain arrays."""
