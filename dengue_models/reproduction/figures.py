"""The kinds of figure that the papers have."""

from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.figure import Figure

from compartmental import Model

_LOOKS = (("#0072B2", "-"), ("#D55E00", "--"), ("#009E73", ":"))


def scenarios(models: Mapping[str, Model], names: Sequence[str], duration: float) -> Figure:
    """A panel for each of some compartments, with a curve for each model."""
    figure = _grid(len(names))
    for (label, model), (colour, dashes) in zip(models.items(), cycle(_LOOKS)):
        run = model.simulate(duration)
        for panel, name in zip(figure.axes, names, strict=True):
            panel.plot(run.times, run[name], dashes, color=colour, label=label)
            panel.set(xlabel="time (days)", ylabel=name)
    figure.axes[0].legend(frameon=False)
    return figure


def varied(model: Model, parameter: str, names: Sequence[str], duration: float) -> Figure:
    """The scenarios of a parameter at its own value, a half of it and a tenth."""
    values = [model.parameters[parameter].value * share for share in (1, 0.5, 0.1)]
    models = {f"{parameter} = {v:.3g}": model.with_values({parameter: v}) for v in values}
    return scenarios(models, names, duration)


def r0_curves(model: Model, parameters: Sequence[str]) -> Figure:
    """R0 against each of some parameters."""
    figure = _grid(len(parameters))
    for panel, name in zip(figure.axes, parameters, strict=True):
        model.plot_r0(name, ax=panel)
        panel.set_xlabel(name)
        panel.set_title("", loc="left")
    return figure


def _grid(count: int) -> Figure:
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = Figure(figsize=(3.6 * columns, 2.8 * rows), layout="constrained")
    for index in range(count):
        figure.add_subplot(rows, columns, index + 1).spines[["top", "right"]].set_visible(False)
    return figure
