"""The cells of a CSV file or an .xlsx workbook, as text."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from ...support.storage import PathLike
from .arrays import open_file
from .text import LARGEST_TEXT, read_text

if TYPE_CHECKING:
    from openpyxl.cell import Cell, MergedCell

Row = tuple[int, list[str]]  # with the number of its line
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "save it as CSV or .xlsx"
_MOST_XML_BYTES = 8 * 2**20  # twice what 4,096 APs with 20 columns take
_MOST_ROWS, MOST_COLUMNS = 2**20, 256
_UNIT_IN_FORMAT = re.compile(r'[0#.,]+[\\ ]*"([^"]+)"')


class Exact(str):
    """A cell that a workbook holds as a number. Its point is a decimal mark in any language."""


class Table(NamedTuple):
    rows: list[Row]  # those that are not empty
    sheet: str = ""  # in a workbook
    delimiter: str = ""  # in a text

    def where(self, line: int) -> str:
        return f"row {line} of the sheet {self.sheet!r}" if self.sheet else f"line {line}"


def read_tables(path: PathLike, most_bytes: int = LARGEST_TEXT) -> list[Table]:
    """The visible sheets of a workbook, or a text as each usual delimiter splits it. The content tells which."""
    with open_file(path) as file:
        start = file.read(4)
        if start == _OLD_OFFICE:
            raise ValueError(f"is an old .xls workbook, or has a password: {_SAVE_AGAIN}, without a password")
        tables = _workbook(file) if start == _ZIP else list(_splits(read_text(path, most_bytes)))
    if not any(table.rows for table in tables):
        raise ValueError("is empty")
    return tables


def _splits(text: str) -> Iterator[Table]:
    for delimiter in ",;\t| ":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise ValueError(f"is no CSV file: {error}") from None
        yield Table([row for row in rows if any(row[1])], delimiter=delimiter)


def _workbook(file: BinaryIO) -> list[Table]:
    try:
        with (
            zipfile.ZipFile(file) as archive,
            warnings.catch_warnings(action="ignore"),
        ):  # of styles and the like
            size = sum(part.file_size for part in archive.infolist() if part.filename.endswith(".xml"))
            if "xl/workbook.xml" not in archive.namelist():
                cause = "is an .ods, .xlsb or Numbers file, or another archive"
            elif size > _MOST_XML_BYTES:
                cause = (
                    f"holds {size / 2**20:,.0f} MiB of cells, which no list of APs or UEs does. Copy the list"
                )
            else:
                return list(_sheets(file, b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")))
    except ImportError:
        raise
    except Exception as error:  # openpyxl passes on whatever the parsers below it raise
        cause = f"is a damaged workbook ({error!s:.80})"
    raise ValueError(f"{cause}: {_SAVE_AGAIN}")


def _sheets(file: BinaryIO, is_uncalculated: bool) -> Iterator[Table]:
    from openpyxl import load_workbook  # a CSV file should not wait for it

    books = [load_workbook(file, read_only=True, data_only=way, keep_links=False) for way in (True, False)]
    for values, formulas in zip(*(book.worksheets for book in books), strict=True):
        if values.sheet_state != "visible":
            continue
        for sheet in values, formulas:
            sheet.reset_dimensions()  # type: ignore[attr-defined]  # some programs state a wrong size
        rows = []
        pairs = itertools.islice(zip(values.iter_rows(), formulas.iter_rows(), strict=True), _MOST_ROWS)
        for line, (shown, typed) in enumerate(pairs, 1):
            both = zip(shown[:MOST_COLUMNS], typed, strict=False)
            if any(cells := [_text(value, formula, is_uncalculated) for value, formula in both]):
                rows.append((line, cells))
        yield Table(rows, sheet=values.title)


def _text(cell: "Cell | MergedCell", typed: "Cell | MergedCell", is_uncalculated: bool) -> str:
    """What the cell shows, with all its digits. A formula that has no result yet shows itself."""
    value = cell.value
    # Programs that write formulas and cannot work them out store no result, or 0.
    lacks_result = (value is None and cell.data_type != "str") or (value == 0 and is_uncalculated)
    if typed.data_type == "f" and lacks_result:
        return str(getattr(typed.value, "text", typed.value))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else " ".join(str(value).split())
    digits, form = repr(value).removesuffix(".0"), cell.number_format or ""
    if unit := _UNIT_IN_FORMAT.fullmatch(form):
        return Exact(f"{digits} {unit[1].strip()}")
    return Exact(digits.zfill(len(form)) if set(form) == {"0"} else digits)
