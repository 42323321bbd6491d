"""Pieces of text in a picture, and their sizes."""

import functools
from dataclasses import dataclass

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from compartmental.blocks.expression import Expression
from compartmental.blocks.typesetting import as_latex
from compartmental.drawing.style import MATH
from compartmental.errors import ModelError
from compartmental.structure.declaration import Declaration

FONT = "STIXGeneral"
"""It ships with matplotlib, so sizes are the same on every machine."""


@dataclass(frozen=True)
class Label:
    """Plain `text`, which is typeset from `latex` where the format can."""

    text: str
    latex: str | None = None
    size: float = 11.0

    @property
    def markup(self) -> str:
        """What matplotlib is given."""
        return self.text if self.latex is None else f"${self.latex}$"

    @property
    def extent(self) -> tuple[float, float]:
        """Width and height in points."""
        return _extent(self.markup, self.size, self.latex is not None)


def label_of(expression: Expression, symbols: dict[str, str], size: float = 11.0) -> Label:
    """The label for an expression, with fractions at full size."""
    return Label(str(expression), as_latex(expression, symbols).replace(r"\frac", r"\dfrac"), size)


def checked_symbols(declaration: Declaration) -> dict[str, str]:
    """The LaTeX that blocks bring, once matplotlib is known to read it."""
    symbols = declaration.latex()
    for name, latex in symbols.items():
        try:
            _extent(f"${latex}$", 11.0, True)
        except ValueError:
            raise ModelError(
                f'latex={latex!r} of "{name}" cannot be typeset. Give plain math without dollar '
                r'signs, such as r"\beta_{h}".'
            ) from None
    return symbols


@functools.lru_cache(maxsize=4096)
def _extent(markup: str, size: float, is_math: bool) -> tuple[float, float]:
    font = FontProperties(family=FONT, size=size, math_fontfamily=MATH["math_fontfamily"])
    width, height, descent = TextToPath().get_text_width_height_descent(markup, font, is_math)
    # matplotlib makes room for a full line, above and below the baseline, whatever the letters.
    return float(width), float(max(height - descent, 0.75 * size) + max(descent, 0.25 * size))
