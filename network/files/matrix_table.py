"""One matrix as a table, as MATLAB, NumPy, pandas and spreadsheets write it."""

import os
import re
from collections.abc import Sequence

import numpy as np

from ...support.storage import PathLike
from .arrays import open_file
from .foreign import is_text
from .tables import MOST_COLUMNS, Row, Table, read_tables
from .variables import UNNAMED, Variable

_LARGEST_FILE = 2**26
_NUMBER = re.compile(r"'?[+\u2212-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE)
_REMARK = re.compile(r"#|%|sep=.?$")
_NODES = {"ap": re.compile(r"(ap|bs|ru)[\W_]*\d*"), "ue": re.compile(r"(ue|user)[\W_]*\d*")}
_TITLE_OF_LABELS = re.compile(r"((ap|ue|user)[\W_]*)?(id|index|no|nr|name)?|unnamed: 0|row")
_NO_NODE = re.compile(
    rf"([xyz]|height|setup|(grand )?total|sum|mean|average|avg|max|min|nan|n/?a)(\W.*)?|{_TITLE_OF_LABELS.pattern}"
)


def is_table(path: PathLike) -> bool:
    with open_file(path) as file:
        return is_text(file.read(520)) or os.fspath(path).lower().endswith(".xlsx")


def read_matrix(path: PathLike) -> Variable:
    """The numbers, without a header, a first column of labels, and whatever stands above them."""
    rows = _rows(read_tables(path, _LARGEST_FILE))
    start = next((place for place, (_, cells) in enumerate(rows) if any(map(_is_number, cells))), None)
    if start is None:
        raise ValueError("has no plain numbers in it, and a table of gains is one matrix of them")
    header, rows = _with_header(rows[:start], rows[start:])
    labels = [cells[0] for _, cells in rows]
    has_title = bool(header) and _TITLE_OF_LABELS.fullmatch(header[0].lower())
    if len(rows[0][1]) > 1 and (has_title or _are_labels(labels, [cells[1:] for _, cells in rows])):
        header, rows = header[1:], [(line, cells[1:]) for line, cells in rows]
    else:
        labels = []
    for title in (*header, *labels):
        if title and _NO_NODE.fullmatch(title.lower()):
            raise ValueError(
                f"{title!r} is no AP or UE. The table must have a row for each AP and a column for each UE, or the "
                "other way round, and no other numbers"
            )
    _check_one_block([line for line, _ in rows])
    matrix = _numbers(rows, first_column=2 if labels else 1)
    return Variable(
        (UNNAMED,), matrix.shape, lambda: matrix, axes=_axes(labels, header), labels=(labels, header)
    )


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _is_remark(cells: list[str]) -> bool:
    """A row of numbers that begins with #1 or #DIV/0! is none."""
    return bool(_REMARK.match(cells[0])) and not (cells[1:] and all(map(_is_number, cells[1:])))


def _rows(tables: list[Table]) -> list[Row]:
    """Those of the only sheet, or under the delimiter that leaves most of a text as numbers."""

    def fit(table: Table) -> int:
        sample = (cells for _, cells in table.rows[:20] + table.rows[-20:] if len(cells) > 1)
        return sum(len(cell) for cells in sample for cell in cells if _is_number(cell))

    table = max(tables, key=fit)
    if table.sheet and len(sheets := [one.sheet for one in tables if fit(one)]) > 1:
        raise ValueError(
            f"has numbers on the sheets {', '.join(sheets)}: save each matrix as a file of its own"
        )
    rows = [(line, cells) for line, cells in table.rows if not _is_remark(cells)]
    used = {place for _, cells in rows for place, cell in enumerate(cells) if cell}
    if table.sheet and MOST_COLUMNS - 1 in used:
        raise ValueError(
            f"has {MOST_COLUMNS} columns or more, which is too wide for a workbook: save it as CSV"
        )
    return [(line, cells[min(used) : max(used) + 1]) for line, cells in rows]


def _with_header(above: list[Row], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The columns' titles, if there are any, and the rows of the matrix."""
    width = len(rows[-1][1])

    def is_title(cells: list[str]) -> bool:
        """Such as "Exported,2024"."""
        return sum(map(bool, cells)) < width / 2 - 1 and bool(cells[0]) and not _is_number(cells[0])

    while len(rows) > 1 and is_title(rows[0][1]):
        above, rows = rows[:1], rows[1:]
    first = rows[0][1]
    titles = first if _is_number(first[0]) else first[1:]
    if len(rows) > 1 and _are_labels(titles, [cells[1:] for _, cells in rows[1:]]):
        above, rows = rows[:1], rows[1:]
    header = above[-1][1] if above else []
    if len(header) == width - 1 > 1:  # as R writes it, with no title above the labels
        return ["", *header], rows
    if 1 < len(header) <= (width + 1) / 2 and not any("." in cell for _, cells in rows for cell in cells):
        raise ValueError(
            f"line {rows[0][0]} has more cells than the header: do decimal commas split its numbers?"
        )
    return header if len(header) == width else [], rows


def _are_labels(edge: list[str], others: list[list[str]]) -> bool:
    """Whether a first row or column holds names, counts up, or alone has whole numbers that all differ."""
    if not any(map(_is_number, edge)):
        return any(edge)
    if len(edge) < 2 or not all(map(str.isdecimal, edge)):
        return False
    numbers = list(map(int, edge))
    if numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(edge))):
        return True
    is_alone = not any(cell.isdecimal() and int(cell) for cells in others for cell in cells)
    return is_alone and len(set(numbers)) == len(numbers)


def _check_one_block(lines: list[int]) -> None:
    """Setups that were appended to one file would be read as further nodes."""
    sizes = {len(block) for block in np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1)}
    if len(sizes) == 1 and 1 < (size := sizes.pop()) < len(lines):
        raise ValueError(
            f"has {len(lines) // size} blocks of {size} rows. If they are one matrix, remove the lines between them. "
            "If they are setups, save each as a file of a folder"
        )


def _numbers(rows: list[Row], first_column: int) -> np.ndarray:
    for line, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise ValueError(
                f"line {line} has {len(cells)} values, and line {rows[0][0]} has {len(rows[0][1])}"
            )
        for column, cell in enumerate(cells, first_column):
            if not _is_number(cell):
                found = f"has {cell!r:.40}" if cell else "is empty"
                raise ValueError(
                    f"line {line}, column {column} {found}, and must be a plain number. A link with no path has a "
                    "linear gain of 0, which is -Inf in dB"
                )
    values = [cell.lstrip("'").replace("\u2212", "-") for _, cells in rows for cell in cells]
    comma, point = (next((value for value in values if mark in value), None) for mark in ",.")
    if comma and point:
        raise ValueError(f"has both {comma} and {point}: use one decimal mark, and none for thousands")
    return np.array([float(value.replace(",", ".")) for value in values]).reshape(len(rows), -1)


def _axes(labels: Sequence[str], titles: Sequence[str]) -> str:
    """As the option `axes`, if names such as AP1 or UE1 tell."""
    rows, columns = (
        {kind for kind, name in _NODES.items() if names and all(name.fullmatch(one.lower()) for one in names)}
        for names in (labels, titles)
    )
    if rows == columns:
        return ""
    return "ap,ue" if "ap" in rows or "ue" in columns else "ue,ap"
