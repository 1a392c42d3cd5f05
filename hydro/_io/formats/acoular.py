"""acoular's XML: a `pos` element for each microphone, with Name, x, y and z as attributes."""

from xml.parsers import expat

from ..limits import Refusal, check_rows
from ..subject import Subject
from ..table import Table, table_of_rows

_MOST_ATTRIBUTES = 100
_OTHER_XML = {"PAMGUARD": "PAMGuard's settings", "FDSNStationXML": "StationXML", "kml": "KML"}


def is_xml(text: str) -> bool:
    start = text[:1000].lstrip()
    return start.startswith("<?xml") or (start[:1] == "<" and text[-1000:].rstrip()[-1:] == ">")


def safe_parser() -> expat.XMLParserType:
    """Entities can expand without bound or read other files, and only a DOCTYPE declares them."""

    def refuse(*_: object) -> None:
        raise Refusal("XML entities are not read: remove the DOCTYPE declaration")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    return parser


def acoular_table(text: str, subject: Subject) -> Table:
    parser = safe_parser()
    roots: list[str] = []
    notes: list[str] = []
    columns: dict[str, int] = {}
    rows: list[tuple[str, ...]] = []
    numbers: list[int] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag.rpartition(":")[2].lower() == "pos":
            for key in attributes:
                if len(columns) < _MOST_ATTRIBUTES:
                    columns.setdefault(key, len(columns))
            # Files pasted together from a spreadsheet have tabs inside their values.
            rows.append(tuple(" ".join(attributes.get(key, "").split()) for key in columns))
            numbers.append(parser.CurrentLineNumber)
            check_rows(len(rows))
        elif not roots:
            roots.append(tag)
            notes.extend(f"{key}: {value}" for key, value in attributes.items() if key != "name")

    parser.StartElementHandler = start
    parser.CommentHandler = lambda comment: None if rows else notes.append(comment)
    blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise ValueError(
            f"line {error.lineno + blank_lines}: this is XML, but broken "
            f"({expat.ErrorString(error.code)}): mend it or export it again"
        ) from None
    if not subject.score(list(columns)):
        what = _OTHER_XML.get("".join(roots).rpartition(":")[2], "this XML file")
        raise ValueError(
            f"hydro finds no {subject.noun} in {what}: only <pos> elements with attributes such as "
            f"{subject.example} are read; put the {subject.noun} in a CSV file"
        )
    return table_of_rows(list(columns), rows, numbers, notes)
