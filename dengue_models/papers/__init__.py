"""One file for each paper, with every reading of it that the catalogue offers."""
