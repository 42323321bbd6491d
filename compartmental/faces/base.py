"""What every part of the face stands on."""

from compartmental.errors import ModelError
from compartmental.structure.system import System


class Face:
    """Holds the system behind a model."""

    _system: System


def system_of(model: Face) -> System:
    """What is behind the face."""
    if not isinstance(model, Face):
        hint = " Call it to get one." if callable(model) else ""
        raise ModelError(f"expected a Model, not {model!r:.60}.{hint}")
    return model._system
