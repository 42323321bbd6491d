"""Reads the values for a sweep: a column for each name, and a row for each run."""

import re
from pathlib import Path

from compartmental.errors import DataError
from compartmental.io.cases.cells import is_number
from compartmental.io.cases.sheet import Sheet
from compartmental.io.cases.text import read_text
from compartmental.io.decimals import number

_PERHAPS_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def read_values(path: Path) -> dict[str, list[float]]:
    """The columns of a CSV file. Titles, empty columns and pandas' run numbers are passed over."""
    sheet = _without_titles(read_text(path.read_bytes(), f'"{path}"', None))
    if len(sheet.rows) < 2:
        raise DataError(f'"{path}" needs a line of names, and then a line of values for each run.')
    mark = _decimal_mark(sheet)
    columns: dict[str, list[float]] = {}
    for index in range(max(map(len, sheet.rows))):
        name, *cells = sheet.column(index)
        if (index == 0 and name in ("", "run")) or not (name or any(cells)):
            continue
        if not name:
            line = next(line for line, cell in zip(sheet.lines[1:], cells, strict=True) if cell)
            raise DataError(f'"{path}", line {line} has a value in a column without a name.')
        if name in columns:
            raise DataError(f'"{path}" has two columns called "{name}".')
        columns[name] = [
            number(cell, f'"{path}", line {line}, column "{name}",', mark)
            for line, cell in zip(sheet.lines[1:], cells, strict=True)
        ]
    return columns


def _without_titles(sheet: Sheet) -> Sheet:
    """From the fullest row above the numbers, which has the names."""
    above = next((i for i, row in enumerate(sheet.rows) if any(map(is_number, row))), 0)
    header = max(range(above), key=lambda i: sum(map(bool, sheet.rows[i])), default=0)
    return sheet.only(range(header, len(sheet.rows)))


def _decimal_mark(sheet: Sheet) -> str:
    """The mark that some number shows beyond doubt. Commas between cells imply the point."""
    if sheet.separator == ",":
        return "."
    marked = [cell for row in sheet.rows[1:] for cell in row if "," in cell or "." in cell]
    for cell in marked:
        if is_number(cell) and not _PERHAPS_THOUSANDS.fullmatch(cell):
            return "," if "," in cell else "."
    if sheet.separator == ";" and marked and _PERHAPS_THOUSANDS.fullmatch(marked[0]):
        raise DataError(
            f'{sheet.source} has "{marked[0]}", which may be thousands or a decimal. Remove the '
            "mark of thousands, or add a zero to the decimal."
        )
    return "."
