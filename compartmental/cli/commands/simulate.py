"""`compartmental simulate`."""

from argparse import ArgumentParser, Namespace

from compartmental.cli.finding import find_model
from compartmental.cli.shared import model_arguments, write_csv


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    model_arguments(parser, "the CSV file (default: standard output)")
    parser.add_argument("--duration", type=float, help="how long (default: the model's horizon)")
    parser.add_argument("--method", default="auto", help="auto, rk4 or one of SciPy's")


def run(arguments: Namespace) -> None:
    """Simulate a model, and write each compartment's curve as CSV."""
    model = find_model(arguments.model, arguments.set)
    curves = model.simulate(arguments.duration, method=arguments.method)
    columns = [curves.times, *(curves[name] for name in model.compartments)]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    write_csv(["time", *model.compartments], rows, arguments.output)
