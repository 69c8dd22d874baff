"""Opening an SBML document safely, and refusing what an ODE with events cannot express."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from dynsys.files.notices import note, unsupported
from symbolic.errors import InputError, shortened

try:
    import libsbml
except ImportError:
    raise InputError("Reading SBML needs one more package. Install it: pip install python-libsbml") from None

MAX_XML_DEPTH = 250
MAX_OPERANDS = 10_000
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
_HARMLESS_ERRORS = re.compile(
    r"annotation|notes|xhtml|\bsbo|metaid|\bunits?\b|\brdf|layout|render", re.IGNORECASE
)
_DRAWING = re.compile(
    r"http://(www\.sbml\.org/sbml/level3/version\d/(layout|render)/|projects\.eml\.org/bcb/sbml/)"
)
_OF_DRAWING = re.compile(
    rf"(package|prefix) '(layout|render)'|'(layout|render):\w+'|{_DRAWING.pattern}", re.IGNORECASE
)
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d+ required")


def place_of(path: Path, element: Any) -> str:
    """The file, line and identity of an element, to open a message."""
    return f"{path}, line {element.getLine()}, {element.getElementName()} {element.getId()}".rstrip()


def open_document(text: str, path: Path) -> Any:
    """The libSBML document, which must be kept alive as long as any part of it is used."""
    # The text is already decoded, so the encoding that it declares no longer holds.
    blank_lines = "\n" * text[: len(text) - len(text.lstrip())].count("\n")
    text = _DECLARATION + blank_lines + re.sub(r"^<\?xml[^>]*\?>", "", text.lstrip())
    _screen(text, path)
    document = libsbml.readSBMLFromString(text)
    for error in map(document.getError, range(document.getNumErrors())):
        is_fault = error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and error.getPackage() in ("", "core")
        is_harmless = _HARMLESS_ERRORS.search(error.getShortMessage()) or _OF_DRAWING.search(
            error.getMessage()
        )
        if is_fault and not is_harmless:
            detail = shortened(" ".join(error.getMessage().strip().split("\n")[-1].split()), 200)
            raise InputError(
                f"{path}, line {error.getLine()}: not valid SBML ({error.getShortMessage()}). {detail}"
            )
    if document.getModel() is None:
        raise InputError(f"{path}: the document holds no model. Give an SBML file with a <model>.")
    if document.getLevel() == 1 and not document.setLevelAndVersion(2, 4, False):
        raise unsupported(str(path), "this SBML Level 1 model", "Convert it to Level 2 or 3.")
    _refuse_unsupported(document.getModel(), path)
    return document


def _screen(text: str, path: Path) -> None:
    """Refuse entities and extreme shapes before libSBML, which recurses without limit, sees them."""
    parser = expat.ParserCreate(namespace_separator=" ")
    children = [0]
    drawings = []

    def here() -> str:
        return f"{path}, line {parser.CurrentLineNumber}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(children) == 1:
            _check_root(tag, attributes, here())
        if any(map(_DRAWING.match, (tag, *attributes))):
            drawings.append(here())
        children[-1] += 1
        children.append(0)
        if len(children) > MAX_XML_DEPTH:
            raise InputError(
                f"{here()}: elements are nested over {MAX_XML_DEPTH} deep. Simplify the formula."
            )

    def end(tag: str) -> None:
        if children.pop() > MAX_OPERANDS and "MathML" in tag:
            raise InputError(f"{here()}: an operator has over {MAX_OPERANDS:,} operands. Split the formula.")

    def doctype(*_: object) -> None:
        raise unsupported(here(), "a DOCTYPE, which can declare XML entities,", "SBML needs none: remove it.")

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not well-formed XML ({expat.ErrorString(error.code)}). "
            "The file may be cut short or damaged: save or download it again."
        ) from None
    if drawings:
        note(drawings[0], "the layout and render markup is set aside. It only says how to draw the network.")


def _check_root(tag: str, attributes: dict[str, str], place: str) -> None:
    if (name := tag.rpartition(" ")[2]) != "sbml":
        raise InputError(
            f"{place}: this is <{shortened(name)}>, not SBML. Give a file that opens with <sbml>."
        )
    for attribute, value in attributes.items():
        if _DRAWING.match(attribute):
            continue
        if (package := _PACKAGE.fullmatch(attribute)) and (value in ("true", "1") or package[1] == "fbc"):
            raise unsupported(place, f'the SBML package "{package[1]}"', "Export the model as core SBML.")


def _refuse_unsupported(model: Any, path: Path) -> None:
    for rule in model.getListOfRules():
        if rule.isAlgebraic() and rule.isSetMath():
            raise unsupported(place_of(path, rule), "an algebraic rule", "Rewrite it as an assignment rule.")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise unsupported(place_of(path, reaction), "a fast reaction", "Give it a large rate instead.")
        if not (reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath()):
            raise unsupported(place_of(path, reaction), "a reaction with no kinetic law", "Give it a rate.")
    for constraint in model.getListOfConstraints():
        note(place_of(path, constraint), "the constraint is not checked. It does not affect the solution.")
