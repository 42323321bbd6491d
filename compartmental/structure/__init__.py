"""The flow graph: how it is declared, validated, edited and read as equations."""
