"""What a modeller declares, and the expressions that join the declarations."""
