"""Models to and from SBML.

Writing goes from a declaration to `Contents` (exporting) to XML (printing). Reading goes from XML
(document) to `Contents` (parsing) to blocks (importing), and then takes what still holds from the
annotation (restoring).
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from compartmental.errors import DataError, ModelError
from compartmental.files import PathLike, write_file
from compartmental.io.sbml import annotation, document, exporting, parsing, printing
from compartmental.io.sbml.contents import RefusalError
from compartmental.io.sbml.importing import foreign_declaration
from compartmental.io.sbml.restoring import restored
from compartmental.model import Model, _model_of, system_of
from compartmental.structure.draft import Draft
from compartmental.structure.system import assemble

__all__ = ["read_sbml", "write_sbml"]


def read_sbml(path: PathLike, *, infected: Iterable[str] | str | None = None) -> Model:
    """The model in an SBML file of Level 2 or 3. Species count amounts, under their ids.

    `infected` names the species that carry infection, which R0 needs. A file from `write_sbml`
    brings its own marks, which `infected` replaces. What a model cannot hold, such as an event,
    gets a `DataError` that names it.
    """
    marks = [infected] if isinstance(infected, str) else infected
    if marks is not None and not isinstance(marks, Iterable):
        raise ModelError(f"infected= must be a list of names, not {infected!r:.60}.")
    marks = None if marks is None else [getattr(mark, "name", mark) for mark in marks]
    try:
        element = document.model_in(path)
        contents, record = parsing.contents_of(element), annotation.record_in(element)
        if record:
            declaration = restored(record, contents, marks)
        else:
            named = replace(contents, name=contents.name or "SBML model")
            declaration = foreign_declaration(named, marks or [])
        return _model_of(assemble(Draft(declaration).finish()))
    except (RefusalError, ModelError) as error:
        raise DataError(f'cannot read "{path}": {error}') from None
    except RecursionError:
        cause = "its maths nests too deep, or is defined by itself"
        raise DataError(f'cannot read "{path}": {cause}.') from None


def write_sbml(model: Model, path: PathLike) -> Path:
    """Write the model as SBML Level 3 Version 2, from which `read_sbml` returns an equal one.

    Fixed delays and pulses get a `ModelError` that names them. Returns the path.
    """
    system = system_of(model)
    record = exporting.record_of(system)
    text = printing.as_xml(exporting.contents_of(system, record), annotation.element_of(record))
    try:
        document.checked(text)
    except RefusalError as error:
        raise ModelError(f'the SBML of model "{model.name}" could not be read: {error}') from None
    return write_file(path, text)
