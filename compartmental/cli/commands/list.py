"""`compartmental list`."""

from argparse import ArgumentParser, Namespace

from compartmental.cli.finding import catalogue


def configure(parser: ArgumentParser) -> None:
    """It takes no arguments."""


def run(_arguments: Namespace) -> None:
    """List the models of the installed catalogues."""
    builders = catalogue()
    width = max(map(len, builders), default=0)
    for name, build in builders.items():
        about = getattr(build(), "description", "").partition("\n")[0]
        print(f"{name:{width}}  {about}".rstrip())
