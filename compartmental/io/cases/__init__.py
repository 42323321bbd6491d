"""Reads case counts from surveillance files, as ministries and spreadsheets write them."""

from compartmental.io.cases.reading import read_cases
from compartmental.io.cases.series import Cases

__all__ = ["Cases", "read_cases"]
