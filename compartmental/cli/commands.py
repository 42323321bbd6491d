"""What each command does. Its docstring is its help."""

import csv
import io
import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path

from compartmental.cli.finding import catalogue, find_model
from compartmental.files import as_csv_text, write_file
from compartmental.model import Model


def list_models(_arguments: Namespace) -> None:
    """List the models of the installed catalogues."""
    builders = catalogue()
    width = max(map(len, builders), default=0)
    for name, build in builders.items():
        about = getattr(build(), "description", "").partition("\n")[0]
        print(f"{name:{width}}  {about}".rstrip())


def report(arguments: Namespace) -> None:
    """Print a model's equations, R0 and other results, and write its figures."""
    from compartmental.report.writing import write_report

    model = find_model(arguments.model, arguments.set)
    text, paths = write_report(model, Path(arguments.output or Path("reports", _stem(model))))
    print(text, "", *(f"Wrote {path}" for path in paths), sep="\n")


def simulate(arguments: Namespace) -> None:
    """Simulate a model, and write each compartment's curve as CSV."""
    model = find_model(arguments.model, arguments.set)
    run = model.simulate(arguments.duration, method=arguments.method)
    columns = [run.times, *(run[name] for name in model.compartments)]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    _write_csv(["time", *model.compartments], rows, arguments.output)


def diagram(arguments: Namespace) -> None:
    """Draw a model's flow diagram."""
    model = find_model(arguments.model, arguments.set)
    path = model.diagram(labels=arguments.labels).save(arguments.output or f"{_stem(model)}.svg")
    print(f"Wrote {path}")


def check(arguments: Namespace) -> bool:
    """Property-test a model. The exit status is 1 if a property fails."""
    from compartmental.testing import PropertyViolation, check_model

    model = find_model(arguments.model, arguments.set)
    try:
        print(
            check_model(
                model, examples=arguments.examples, seed=arguments.seed, skip=arguments.skip
            )
        )
    except PropertyViolation as violation:
        print(violation)
        return True
    return False


def _stem(model: Model) -> str:
    """A file name for the model, which cannot lead out of the folder."""
    return re.sub(r"[^\w-]+", "_", model.name).strip("_-")[:80] or "model"


def _write_csv(header: Sequence[str], rows: Iterable[Sequence[object]], path: str | None) -> None:
    text = io.StringIO()
    writer = csv.writer(text if path else sys.stdout, lineterminator="\n")
    writer.writerow(map(as_csv_text, header))
    writer.writerows(rows)
    if path:
        print(f"Wrote {write_file(path, text.getvalue())}")
