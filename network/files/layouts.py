"""The positions of APs in a CSV file, as spreadsheets save it."""

import csv
import io
import re

from ...support.storage import PathLike
from .arrays import naming_file
from .text import read_text

# A column's title, such as "x", "X (m)", "ap_x", "# x" or "Height [m]".
_TITLE = re.compile(
    r"[#\s]*(?:(?:ap|pos|position)[ _.-]*)?(x|y|z|h|height)(?:[ _-]*(?:pos|position|coord|coordinate))?"
    r"(?:(?:\s+in\s+|[\s_/(\[]+)(\w+)[)\]]?)?"
)
_METRES = (None, "m", "metre", "metres", "meter", "meters")
_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*m?")
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|average|mean):?")
Row = tuple[int, list[str]]  # with its line's number


def read_layout(path: PathLike) -> list[list[float]]:
    """Rows of x, y and perhaps z. Other columns, empty rows and whatever stands above the header are skipped."""
    with naming_file(path):
        delimiter, header, rows = _find_table(read_text(path))
        columns = _columns(header)
        cells = [_cells(row, header, columns) for row in rows if not _is_remark(row[1], header)]
        if not cells:
            raise ValueError("has a header, but no positions below it")
        _check_decimal_marks([cell for row in cells for cell in row], "," if delimiter == ";" else ".")
    return [[float(cell.replace(",", ".")) for cell in row] for row in cells]


def _axis(title: str) -> str | None:
    match = _TITLE.fullmatch(title.lower())
    return match and (match[1] if match[1] in "xy" else "z")


def _find_table(text: str) -> tuple[str, list[str], list[Row]]:
    """The delimiter is the one under which some row has the titles x and y."""
    for delimiter in ",;\t| ":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise ValueError(f"is no CSV file: {error}") from None
        for place, (_, cells) in enumerate(rows):
            titles = (
                cells[1:] if delimiter == " " and cells[:1] == ["#"] else cells
            )  # as numpy.savetxt writes
            if {"x", "y"} <= set(map(_axis, titles)):
                return delimiter, titles, rows[place + 1 :]
    raise ValueError(
        "has no header that names the columns x and y, and perhaps z: add a first row such as x,y,z"
    )


def _columns(header: list[str]) -> list[int]:
    columns = []
    for axis in "xyz":
        found = [place for place, title in enumerate(header) if _axis(title) == axis]
        if len(found) > 1:
            raise ValueError(
                f"has more than one column for {axis}: {', '.join(header[place] for place in found)}"
            )
        columns += found
    for title in (header[place] for place in columns):
        if (match := _TITLE.fullmatch(title.lower())) and match[2] not in _METRES:
            raise ValueError(f"the column {title!r} must be in metres, with a title such as {match[1]} (m)")
    return columns


def _is_remark(cells: list[str], header: list[str]) -> bool:
    """An empty row, a comment, or the header again."""
    return not any(cells) or cells == header or (cells[0].startswith("#") and not any(cells[1:]))


def _cells(row: Row, header: list[str], columns: list[int]) -> list[str]:
    line, cells = row
    if any(cells[len(header) :]):
        raise ValueError(
            f"line {line} has more cells than the header: are decimal commas splitting its numbers?"
        )
    if label := next((cell for cell in cells if _SUMMARY.fullmatch(cell.lower())), None):
        raise ValueError(f"line {line}, {label!r}, looks like a summary and no AP: remove it")
    found = []
    for place in columns:
        cell = cells[place] if place < len(cells) else ""
        if not (match := _NUMBER.fullmatch(cell.lstrip("'").replace("\u2212", "-"))):
            raise ValueError(f"line {line}: {header[place]} must be a plain number of metres, got {cell!r}")
        found.append(match[1])
    return found


def _check_decimal_marks(cells: list[str], usual: str) -> None:
    """A mark that may be grouping thousands is not guessed at."""
    commas, points = ([cell for cell in cells if mark in cell] for mark in ",.")
    if commas and points:
        raise ValueError(
            f"has both {commas[0]} and {points[0]}: use one decimal mark, and none for thousands"
        )
    unusual = commas if usual == "." else points
    if unusual and all(map(_LIKE_THOUSANDS.fullmatch, unusual)):
        raise ValueError(
            f"{unusual[0]} may be a decimal or have a mark for thousands: write decimals with {usual!r}, and "
            "thousands without a mark"
        )
