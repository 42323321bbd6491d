"""From a file to the XML of its model, once it has proved harmless and libsbml accepts it."""

import codecs
import re
from pathlib import Path
from typing import Any, NoReturn
from xml.etree.ElementTree import Element, fromstring
from xml.parsers import expat

from compartmental.errors import CompartmentalError
from compartmental.files import PathLike
from compartmental.io.sbml.contents import RefusalError

MAX_BYTES = 100_000_000
MAX_NESTING = 300
MAX_CHILDREN_IN_MATHS = 50_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_PACKAGES_WITHOUT_MATHS = ("layout", "render", "groups")
_FAULTS_IN_COMMENTARY = {*range(10401, 10405), *range(10801, 10806), *range(99401, 99410)}


class MissingExtraError(CompartmentalError, ImportError):
    """python-libsbml is not installed."""


def model_in(path: PathLike) -> Element:
    """The `model` element, with its level as an attribute."""
    _libsbml()
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise RefusalError(f"{error.strerror or error}.") from None
    return checked(_decoded(data))


def checked(text: str) -> Element:
    """The `model` element of a document, with its level as an attribute."""
    if len(text) > MAX_BYTES:
        _too_large()
    # The text is decoded, whatever it declares. Lines keep their numbers.
    text = '<?xml version="1.0" encoding="UTF-8"?>' + _DECLARATION.sub(r"\1", text)
    _screen(text)
    root = fromstring(text)
    if tag(root) != "sbml":
        raise RefusalError(f"it is no SBML file: it starts with <{tag(root)}>, not <sbml>.")
    if (level := root.get("level", "").strip()) not in ("2", "3"):
        raise RefusalError(f"it is SBML Level {level or '?'}. Convert it to Level 2 or 3.")
    _refuse_packages(root)
    _validate(text)
    if (model := root.find("{*}model")) is None:
        raise RefusalError("it has no <model>.")
    model.set("level", level)
    return model


def tag(element: Element) -> str:
    """The name of an element, without its namespace."""
    return element.tag.rpartition("}")[2]


def _libsbml() -> Any:
    try:
        import libsbml
    except ImportError:
        raise MissingExtraError(
            'SBML needs python-libsbml, which is the extra "sbml". Run: pip install python-libsbml'
        ) from None
    return libsbml


def _too_large() -> NoReturn:
    raise RefusalError(f"it is past the limit of {MAX_BYTES // 1_000_000} MB.")


def _decoded(data: bytes) -> str:
    if len(data) > MAX_BYTES:
        _too_large()
    if data.startswith((b"PK\3\4", b"\x1f\x8b")):
        raise RefusalError("it is an archive. Unpack it, and give the SBML file inside.")
    declared = _DECLARED_ENCODING.match(data)
    marked = (encoding for mark, encoding in _MARKS.items() if data.startswith(mark))
    encoding = next(marked, declared[1].decode() if declared else "utf-8")
    try:
        return data.decode(encoding)
    except (LookupError, UnicodeError):
        raise RefusalError(
            f"its text is not in {encoding}. Save it as UTF-8, and say so in its first line."
        ) from None


def _screen(text: str) -> None:
    """Stop at what could make a parser fetch, expand, or overflow its stack."""
    parser = expat.ParserCreate(namespace_separator="}")
    children = [0]

    def refuse_doctype(*_: object) -> None:
        raise RefusalError("it has a DOCTYPE, which may fetch or expand entities. Remove that.")

    def enter(_name: str, _attributes: object) -> None:
        children[-1] += 1
        children.append(0)
        if len(children) > MAX_NESTING:
            raise RefusalError(
                f"line {parser.CurrentLineNumber} is nested past the limit of {MAX_NESTING} levels."
            )

    def leave(name: str) -> None:
        if children.pop() > MAX_CHILDREN_IN_MATHS + 1 and name.endswith("apply"):
            raise RefusalError(
                f"the operation that ends in line {parser.CurrentLineNumber} is past the limit of "
                f"{MAX_CHILDREN_IN_MATHS:,} operands."
            )

    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise RefusalError(f"it is not well-formed XML: {cause} in line {error.lineno}.") from None


def _refuse_packages(root: Element) -> None:
    """Before libsbml sees them, since one of them links to other files."""
    needed = [key for key, value in root.items() if value.strip() in ("true", "1")]
    pending = [root]
    for element in pending:
        needed.append(element.tag)
        pending += [child for child in element if tag(child) not in ("annotation", "notes", "math")]
    for name in needed:
        if (package := _PACKAGE.search(name)) and package[1] not in _PACKAGES_WITHOUT_MATHS:
            cure = " Flatten the model first." if package[1] == "comp" else ""
            raise RefusalError(f'the SBML package "{package[1]}" is not supported.{cure}')


def _validate(text: str) -> None:
    document = _libsbml().readSBMLFromString(text)
    for fault in map(document.getError, range(document.getNumErrors())):
        harmless = (
            fault.getErrorId() in _FAULTS_IN_COMMENTARY
            or fault.getPackage() in _PACKAGES_WITHOUT_MATHS
        )
        if (fault.isError() or fault.isFatal()) and not harmless:
            detail = fault.getMessage().strip().splitlines()[-1].strip()
            cause = fault.getShortMessage() if detail.startswith("Reference:") else detail
            raise RefusalError(f"line {fault.getLine()} is not valid SBML: {cause}")
