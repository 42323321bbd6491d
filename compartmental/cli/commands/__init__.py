"""One module a command: `configure` declares its arguments, and the docstring of `run` is its help.

`run` returns True if a check failed. Heavy libraries are imported inside it, so that help is quick.
"""
