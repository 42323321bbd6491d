"""The report as text, and its figures."""

from collections.abc import Callable
from pathlib import Path

from compartmental.drawing.style import rendered
from compartmental.errors import CompartmentalError
from compartmental.files import write_file
from compartmental.model import Model


def write_report(model: Model, folder: Path) -> tuple[str, list[Path]]:
    """The summary, and the paths of the figures. A part that does not apply says why."""
    folder.mkdir(parents=True, exist_ok=True)
    diagram = model.diagram()
    paths = [diagram.save(folder / f"diagram.{kind}") for kind in ("svg", "png")]

    def simulation() -> object:
        run = model.simulate()
        paths.append(write_file(folder / "simulation.png", rendered(run.plot(), "png")))
        return run

    parts: dict[str, Callable[[], object]] = {
        "Equations": lambda: model.symbolic,
        "Disease-free state": lambda: model.next_generation().state,
        "Next generation": model.next_generation,
        "R0 as a formula": model.symbolic.r0,
        "Simulation": simulation,
    }
    sections = [str(model)]
    for title, part in parts.items():
        try:
            body = str(part())
        except CompartmentalError as error:
            body = f"Not available: {error}"
        sections.append(f"{title}\n{'-' * len(title)}\n{body}")
    return "\n\n".join(sections), paths
