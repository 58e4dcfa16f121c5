"""The codebook of an IPUMS extract: where each variable stands in a line, and its labels."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree import ElementTree

from famsim_abm.core.errors import InputError
from famsim_abm.files.text import read_text

SUFFIXES = (".xml", ".cbk", ".cbk.txt", ".xml.txt")  # browsers add .txt
_MAX_BYTES = 200_000_000
_BASIC_LAYOUT = re.compile(r"^ +(\w+) +([A-Z\d]) +(\d{1,6})(?:-(\d{1,6}))? +\d+\b", re.MULTILINE)
# The basic codebook leaves out implied decimals. These are the weights' own.
_DECIMALS = {
    **dict.fromkeys(("HHWT", "PERWT", "WTHH", "WTPER"), 2),
    **dict.fromkeys(("ASECWTH", "ASECWT", "HWTSUPP", "WTSUPP", "HWTFINL", "WTFINL"), 4),
}


@dataclass(frozen=True)
class Variable:
    name: str
    start: int  # from 0
    stop: int
    decimals: int = 0
    records: str = ""  # in a hierarchical file, the letters or digits of the records that hold it
    is_number: bool = True
    label: str = ""
    value_labels: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Codebook:
    variables: tuple[Variable, ...]
    notes: tuple[str, ...] = ()


def read_codebook(path: Path) -> Codebook:
    """Read the DDI codebook (.xml) or the basic one (.cbk)."""
    text = read_text(path, _MAX_BYTES).lstrip()
    codebook = _from_ddi(text, path) if text.startswith("<") else _from_basic(text, path)
    if not codebook.variables or any(not 0 <= v.start < v.stop for v in codebook.variables):
        raise InputError(
            "this does not give the positions of variables, as an IPUMS codebook does; on the "
            "extract's download page, save the link 'DDI' as a file",
            path,
        )
    return codebook


def plain_code(text: str) -> str:
    """A number without its leading zeros."""
    match = re.fullmatch(r"(-?)0*(\d+)", text.strip())
    return match[1] + match[2] if match else text.strip()


def _from_ddi(text: str, path: Path) -> Codebook:
    if "<!ENTITY" in text:
        return Codebook(())
    try:
        root = ElementTree.fromstring(text)
        is_hierarchical = root.find(".//{*}fileStrc[@type='hierarchical']") is not None
        return Codebook(
            tuple(
                _ddi_variable(element, place, is_hierarchical)
                for element in root.iterfind(".//{*}var")
                if (place := element.find("{*}location")) is not None
            )
        )
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"the codebook is damaged or incomplete ({error})", path) from None


def _ddi_variable(
    element: ElementTree.Element, place: ElementTree.Element, is_hierarchical: bool
) -> Variable:
    is_number = element.find("{*}varFormat[@type='character']") is None
    spelt = plain_code if is_number else str.strip
    return Variable(
        element.get("name") or element.get("ID", ""),
        int(place.get("StartPos", "")) - 1,
        int(place.get("EndPos", "")),
        min(int(element.get("dcml") or 0), 20),
        element.get("rectype", "").replace(" ", "") if is_hierarchical else "",
        is_number,
        element.findtext("{*}labl", ""),
        {
            spelt(category.findtext("{*}catValu", "")): category.findtext("{*}labl", "")
            for category in element.iterfind("{*}catgry")
        },
    )


def _from_basic(text: str, path: Path) -> Codebook:
    is_hierarchical = bool(re.search(r"File Type:\s+hierarchical", text))
    labels = {
        name: {plain_code(c): label for c, label in re.findall(r"(?m)^(\S+)\t+(.*)", lines)}
        for name, lines in re.findall(r"(?m)^ (\w+)\t.*\n((?:[^ \n].*\n?)*)", text)
    }
    variables: dict[str, Variable] = {}
    for name, record, first, last in _BASIC_LAYOUT.findall(text):
        variable = Variable(name, int(first) - 1, int(last or first), _DECIMALS.get(name, 0))
        if is_hierarchical and name != "RECTYPE":
            variable = replace(variable, records=record)
        # A variable that is listed for both records is read from the first.
        variables.setdefault(name, replace(variable, value_labels=labels.get(name, {})))
    notes = [
        f"{path.name} does not state implied decimals, as the DDI codebook does. The usual ones "
        "were taken for IPUMS's weights, and none for other variables."
    ]
    if re.search(r"Case Selection:\s+Yes", text):
        notes.append(f"{path.name} says that cases were selected, so members may be missing.")
    return Codebook(tuple(variables.values()), tuple(notes))
