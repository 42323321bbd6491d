"""Reads the command line, and turns every mistake into one line and an exit status."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from compartmental.cli import commands
from compartmental.errors import CompartmentalError, ModelWarning

FAILED_CHECK, MISTAKE, INTERRUPTED = 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(MISTAKE, f"error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, or 1 for a failed check, or 2 for a mistake."""
    arguments = _parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # arrows and Greek letters, on any console
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(action="default", category=ModelWarning):
        warnings.showwarning = _show_warning
        try:
            failed = arguments.run(arguments)
            sys.stdout.flush()
        except BrokenPipeError:  # the reader, such as `head`, has had enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (CompartmentalError, OSError) as error:
            print("error:", *str(error).splitlines(), file=sys.stderr)
            return MISTAKE
        except KeyboardInterrupt:
            return INTERRUPTED
    return FAILED_CHECK if failed else 0


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="compartmental", description="Compartment models of disease.")
    choices = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any, output: str = "") -> argparse.ArgumentParser:
        sub = choices.add_parser(name, help=run.__doc__, description=run.__doc__)
        sub.set_defaults(run=run)
        if name != "list":
            sub.add_argument("model", metavar="MODEL", help="a catalogue name, or file.py[:name]")
            sub.add_argument(
                "--set", action="append", default=[], metavar="NAME=VALUE",
                help="another parameter value or initial size; may be repeated",
            )  # fmt: skip
        if output:
            sub.add_argument("-o", "--output", metavar="PATH", help=output)
        return sub

    command("list", commands.list_models)
    command("report", commands.report, "the folder for the files (default: reports/MODEL)")
    simulate = command("simulate", commands.simulate, "the CSV file (default: standard output)")
    simulate.add_argument("--duration", type=float, help="how long (default: the model's horizon)")
    simulate.add_argument("--method", default="auto", help="auto, rk4 or one of SciPy's")
    diagram = command(
        "diagram",
        commands.diagram,
        "a .svg, .png, .pdf, .tex, .dot or .mmd file (default: MODEL.svg)",
    )
    diagram.add_argument("--labels", default="per_capita", help="per_capita, total, name or none")
    check = command("check", commands.check)
    check.add_argument("--examples", type=int, default=100, help="draws for each property")
    check.add_argument("--seed", type=int, help="repeat an earlier run")
    check.add_argument(
        "--skip", action="append", default=[], metavar="PROPERTY", help="leave one out"
    )
    return parser
