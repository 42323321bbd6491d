"""The one look of all pictures, and figures that leave pyplot's state alone."""

import io
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

INK, MUTED, FAINT = "#1a1a1a", "#666666", "#e3e3e3"
# Okabe and Ito's colours, which people with any common colour blindness tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9",
)  # fmt: skip
HEALTHY_FILL, INFECTED_FILL = "#f2f7fb", "#f6bf94"
"""They differ in lightness too, and so survive greyscale."""
COOL, WARM = (BLUE, GREEN, SKY, INK), (VERMILION, ORANGE, PURPLE, "#7a3b00")
DASHES = ("-", "--", ":", "-.")

MATH: dict[str, Any] = {"math_fontfamily": "stix", "usetex": False}
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For users' text, in which a dollar sign is a dollar sign."""

_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


class Picture(Figure):
    """A figure that pyplot does not know, so it opens no window, and that a notebook shows."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=110)


def rendered(figure: Figure, kind: str, dpi: int = 220) -> bytes:
    """The figure as an SVG, PNG or PDF file, the same bytes every time."""
    buffer = io.BytesIO()
    settings: Any = {"svg.hashsalt": "compartmental", "pdf.fonttype": 42, "savefig.bbox": None}
    dpi = min(dpi, int(12_000 / max(figure.get_size_inches())))
    with mpl.rc_context(settings):
        figure.savefig(buffer, format=kind, dpi=dpi, facecolor="white", metadata=_UNDATED[kind])
    return buffer.getvalue()
