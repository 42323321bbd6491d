"""The arguments and the output that several commands have in common."""

import csv
import io
import re
import sys
from argparse import ArgumentParser
from collections.abc import Iterable, Sequence

from compartmental.cli.finding import MODEL_HELP
from compartmental.files import as_csv_text, write_file
from compartmental.model import Model


def model_arguments(parser: ArgumentParser, output: str = "") -> None:
    """Declare MODEL and --set, and also --output if there is help for it."""
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="another parameter value or initial size; may be repeated",
    )
    if output:
        parser.add_argument("-o", "--output", metavar="PATH", help=output)


def file_stem(model: Model) -> str:
    """A file name for the model, which cannot lead out of the folder."""
    return re.sub(r"[^\w-]+", "_", model.name).strip("_-")[:80] or "model"


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]], path: str | None) -> None:
    """Write a table to a file, or to standard output."""
    text = io.StringIO()
    writer = csv.writer(text if path else sys.stdout, lineterminator="\n")
    writer.writerow(map(as_csv_text, header))
    writer.writerows(rows)
    if path:
        print(f"Wrote {write_file(path, text.getvalue())}")
