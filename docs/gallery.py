"""Remakes the pictures of docs/pictures/. `make gallery` runs it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dengue_models
from dengue_models import features

FOLDER = Path(__file__).parent / "pictures"


def diagrams() -> Iterator[tuple[str, Any]]:
    """Each picture's name, and its diagram."""
    for name in dengue_models.names():
        yield name, dengue_models.load(name).diagram()
    base = dengue_models.seir_sei()
    for feature in (getattr(features, name) for name in features.__all__):
        yield feature.__module__.rpartition(".")[2], base.extend(feature()).diagram(parent=base)
    both = base.extend(features.Vaccination(), features.AquaticStage())
    yield "vaccination_and_aquatic_stage", both.diagram()
    ages = base.stratify(
        "age",
        {"child": 0.3, "adult": 0.7},
        populations=["humans"],
        values={"gamma": [0.1, 0.2]},
        moves={("child", "adult"): 0.0002},
        entry="child",
    )
    yield "ages_folded", ages.diagram()
    yield "ages_unfolded", ages.diagram(fold=False)
    yield "infection_cycle", base.infection_cycle()


def shrunk(svg: str) -> str:
    """Without comments, indentation, and digits that nobody can see."""
    svg = re.sub(r"<!--.*?-->|<metadata>.*?</metadata>", "", svg, flags=re.DOTALL)
    svg = re.sub(r"(?<=[1-9]\.\d\d)\d+|(?<=\d0\.\d\d)\d+", "", svg)
    return re.sub(r"\s+", " ", svg).replace("> <", "><") + "\n"


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, diagram in diagrams():
        path = diagram.save(FOLDER / f"{name}.svg")
        path.write_text(shrunk(path.read_text()))
