"""`compartmental diagram`."""

from argparse import ArgumentParser, Namespace

from compartmental.cli.finding import find_model
from compartmental.cli.shared import file_stem, model_arguments


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    model_arguments(parser, "a .svg, .png, .pdf, .tex, .dot or .mmd file (default: MODEL.svg)")
    parser.add_argument("--labels", default="per_capita", help="per_capita, total, name or none")


def run(arguments: Namespace) -> None:
    """Draw a model's flow diagram."""
    model = find_model(arguments.model, arguments.set)
    diagram = model.diagram(labels=arguments.labels)
    print(f"Wrote {diagram.save(arguments.output or f'{file_stem(model)}.svg')}")
