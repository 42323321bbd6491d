"""The methods of `Model`, by subject. Each is a docstring and a call to a lower floor."""
