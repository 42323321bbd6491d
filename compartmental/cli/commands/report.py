"""`compartmental report`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from compartmental.cli.finding import find_model
from compartmental.cli.shared import file_stem, model_arguments


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    model_arguments(parser, "the folder for the files (default: reports/MODEL)")


def run(arguments: Namespace) -> None:
    """Print a model's equations, R0 and other results, and write its figures."""
    from compartmental.report.writing import write_report

    model = find_model(arguments.model, arguments.set)
    text, paths = write_report(model, Path(arguments.output or Path("reports", file_stem(model))))
    print(text, "", *(f"Wrote {path}" for path in paths), sep="\n")
