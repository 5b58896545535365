"""A list of APs or UEs in a CSV file or a workbook, as people save it. docs/files.md has the rules."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Bools, Reals
from ...support.storage import PathLike
from . import ue_columns
from .arrays import naming_file
from .layout_notes import NUMBER, has_degrees, notes_on_positions, notes_on_strangers
from .tables import Exact, Row, Table, read_tables
from .titles import (
    KIND_WORDS,
    METRES,
    OTHER_UNITS,
    axis_of,
    has_other_unit,
    is_quantity_title,
    name_column,
    position_columns,
    words_of,
)

NO_POSITIONS = (
    "has no header that names the columns x and y, and perhaps z: add a first row such as name,x,y,z, or give its "
    "columns these titles. They must be in metres"
)
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SUMMARY = re.compile(
    r"((grand |sub)?total[es]?|sum|summe|gesamt|average|avg|mean|mittelwert|durchschnitt|moyenne|promedio):?"
)
_ROWS_TO_SEARCH = 500  # for the header
_HIGHEST_LIKELY_MBPS = 10_000


@dataclass(frozen=True, eq=False)
class Stations:
    """The APs or the UEs of a table, in the order of its rows. `Scenario` takes them as its positions.

    Attributes:
        names: As they are written. A row without a name has one such as "AP 1".
        positions: (N, 2) or (N, 3) in metres, or None if the table has no coordinates.
        uplink: (N,) True for a UE that sends, or None if the table has no directions.
        demands_mbps: (N,) in Mbit/s, with 0 for a UE that has no demand. It is None if no UE has one.
    """

    names: tuple[str, ...]
    positions: Reals | None
    uplink: Bools | None = None
    demands_mbps: Reals | None = None


def read_aps(path: PathLike) -> Stations:
    """Read the names and the positions of APs.

    Args:
        path: A CSV file or an .xlsx workbook, with one row for each AP.
    """
    return read_stations(path, "AP")


def read_ues(path: PathLike) -> Stations:
    """Read the names, the positions, the directions and the demands of UEs.

    Args:
        path: A CSV file or an .xlsx workbook, with one row for each UE.
    """
    return read_stations(path, "UE")


def read_stations(path: PathLike, kind: str, names_may_repeat: bool = False) -> Stations:
    with naming_file(path):
        listing = _Listing(*_find_header(read_tables(path), kind), kind)
        stations = listing.stations()
        if not names_may_repeat:
            listing.refuse_repeats(stations.names)
    for note in listing.notes:
        warnings.warn(f"{path}: {note}", stacklevel=1)
    return stations


def _titles(table: Table, place: int) -> list[str]:
    cells = table.rows[place][1]
    is_comment = table.delimiter == " " and cells[0] == "#"  # as numpy.savetxt writes its header
    return cells[1:] if is_comment else cells


def _has_positions(titles: list[str], kind: str) -> bool:
    return {"x", "y"} <= {found[0] for title in titles if (found := axis_of(title, kind))}


def _header_of(table: Table, kind: str) -> tuple[int, int] | None:
    """How much the table's likeliest header looks like one, and its place among the rows."""
    ranked = []
    for place in range(min(len(table.rows), _ROWS_TO_SEARCH)):
        if _has_positions(titles := _titles(table, place), kind):
            return 4, place
        is_named = name_column(titles, kind) is not None
        known = is_named + sum(
            any(map(fits, titles)) for fits in (ue_columns.is_direction_title, _is_demand_title)
        )
        # Any sentence has some of these words, and a cell with a delimiter in it is a whole line.
        if known and table.delimiter != " " and not (len(titles) == 1 and re.search("[,;\t|]", titles[0])):
            ranked.append((known, sum(map(bool, titles)), -place))
    return (max(ranked)[0], -max(ranked)[2]) if ranked else None


def _is_demand_title(title: str) -> bool:
    return not title[:1].isdigit() and ue_columns.demand_rank(title) > 0


def _find_header(tables: list[Table], kind: str) -> tuple[Table, int]:
    found = [(table, *header) for table in tables if (header := _header_of(table, kind))]
    if tables[0].sheet:
        found = _sheets_for(kind, found)
        tables = [table for table, *_ in found] or tables
    best = max(found, key=lambda one: one[1], default=None)
    lacks_positions = best is None or not _has_positions(_titles(best[0], best[2]), kind)
    if lacks_positions and any(has_degrees([cells for _, cells in table.rows[:20]]) for table in tables):
        raise ValueError(
            "has latitude and longitude, and a layout needs x and y in metres: convert the degrees, for example to "
            "UTM, whose origin may stay as it is"
        )
    if best is None:
        raise ValueError(NO_POSITIONS)
    return best[0], best[2]


def _sheets_for(kind: str, found: list[tuple[Table, int, int]]) -> list[tuple[Table, int, int]]:
    """At most one. A workbook may hold the APs, the UEs and much else."""

    def is_about(table: Table, what: str) -> bool:
        return any(map(KIND_WORDS[what].fullmatch, re.findall(r"[a-z]+", table.sheet.lower())))

    preferences: list[Callable[[Table, int], bool]] = [
        lambda table, _: table.sheet.lower().removesuffix("s") == kind.lower(),
        lambda table, _: not is_about(table, "UE" if kind == "AP" else "AP"),
        lambda table, place: _has_positions(_titles(table, place), kind),
        lambda table, _: is_about(table, kind),
    ]
    for prefers in preferences:
        found = [one for one in found if prefers(one[0], one[2])] or found
    if len(found) > 1:
        sheets = ", ".join(repr(table.sheet) for table, *_ in found)
        raise ValueError(
            f"has a list in each of the sheets {sheets}: put all {kind}s on one, and name it {kind}s"
        )
    return found


class _Listing:
    """The rows below a header, and what each of their columns holds."""

    def __init__(self, table: Table, start: int, kind: str) -> None:
        self.table, self.kind, self.header = table, kind, _titles(table, start)
        self.notes: list[str] = []
        self.numbers: list[str] = []  # as they were typed, to check their decimal marks
        self.axes = position_columns(self.header, kind) if _has_positions(self.header, kind) else []
        below = [row for row in table.rows[start + 1 :] if row[1] != self.header]
        remarks = {line for line, cells in below if cells[0].startswith("#") and not any(cells[1:])}
        self.remarks = table.rows[:start] + [row for row in below if row[0] in remarks]
        self.rows = [self._filled(row) for row in below if row[0] not in remarks]
        self._take_units()
        self._skip_comments()
        for line, cells in self.rows:
            if label := next((cell for cell in cells if _SUMMARY.fullmatch(cell.lower())), None):
                raise ValueError(
                    f"{table.where(line)}, {label!r}, looks like a summary and no {kind}: remove it"
                )
        if not self.rows:
            raise ValueError(f"has a header, but no {'positions' if self.axes else f'{kind}s'} below it")
        if self.axes[2:] and not any(self._column(self.axes[2])):
            self.axes.pop()

    def _filled(self, row: Row) -> Row:
        """With one cell for each title. Only in a text can a further cell have shifted the others."""
        (line, cells), width = row, len(self.header)
        if self.table.delimiter and any(cells[width:]) and not cells[0].startswith("#"):
            raise ValueError(
                f"line {line} has more cells than the header: are decimal commas splitting its numbers?"
            )
        return line, (cells + [""] * width)[:width]

    def _take_units(self) -> None:
        """A row of units below the header becomes a part of it."""
        cells = self.rows[0][1] if self.rows else []
        words = [word for place in self.axes if cells for word in words_of(cells[place])]
        are_lengths = all(METRES.fullmatch(one) or OTHER_UNITS.fullmatch(one) or one == "in" for one in words)
        has_rate = any(map(ue_columns.is_rate_unit, cells)) and not any(map(NUMBER.match, cells))
        are_dashes = {*cells} - {""} == {"-"}
        if are_lengths and (words or has_rate or are_dashes):
            self.header = [f"{title} {unit}".strip() for title, unit in zip(self.header, cells, strict=True)]
            self.rows.pop(0)

    def _skip_comments(self) -> None:
        """A row that begins with # is commented out, unless all do, as with the names #1 and #2."""
        if kept := [row for row in self.rows if not row[1][0].startswith("#")]:
            skipped = sorted({line for line, _ in self.rows} - {line for line, _ in kept})
            self.notes += [f"{self.table.where(line)} begins with #, and is skipped" for line in skipped]
            self.rows = kept

    def _column(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.rows]

    def stations(self) -> Stations:
        names = name_column(self.header, self.kind)
        free = {at: self._column(at) for at in range(len(self.header)) if at not in (*self.axes, names)}
        free = {place: cells for place, cells in free.items() if any(cells)}
        demands = directions = None
        if self.kind == "UE":
            self._refuse_quantities(free)
            demands = ue_columns.demand_column(self.header, free)
            directions = ue_columns.direction_column(
                self.header, {at: free[at] for at in free if at != demands}
            )
        if names is None and 0 in free.keys() - {demands, directions} and _could_be_names(free[0]):
            names = 0
        given = [""] * len(self.rows) if names is None else self._column(names)
        labels = tuple(one_line(name) or f"{self.kind} {row}" for row, name in enumerate(given, 1))
        positions = self._positions() if self.axes else None
        uplink = None if directions is None else np.array(list(self._directions(directions)))
        demands_mbps = None if demands is None else self._demands(demands, labels)
        _check_decimal_marks(self.numbers, "," if self.table.delimiter == ";" else ".")
        self.notes += notes_on_strangers(self.header, self.rows, self.kind, names)
        if positions is not None:
            heights, others = positions[:, 2:].ravel().tolist(), (names, demands, directions)
            self.notes += notes_on_positions(self.remarks, self.header, self.rows, self.axes, others, heights)
        return Stations(labels, positions, uplink, demands_mbps)

    def _refuse_quantities(self, columns: dict[int, list[str]]) -> None:
        for place in (place for place in columns if is_quantity_title(self.header[place])):
            for row in self.rows:
                if not re.fullmatch(r"(1([.,]0+)?)?", row[1][place]):
                    raise self._refusal(row, place, "1 (each UE needs a row of its own)")

    def _refusal(self, row: Row, place: int, wanted: str) -> ValueError:
        line, cell = row[0], row[1][place]
        hint = ". A formula needs its result: open the file in a spreadsheet program, and save it again"
        return ValueError(
            f"{self.table.where(line)}: {self.header[place]} must be {wanted}, got {cell!r:.60}"
            + hint * cell.startswith("=")
        )

    def _number(self, cell: str) -> tuple[float, str] | None:
        """The number with which a cell begins, and what follows it."""
        text = cell.lstrip("'").replace("\u2212", "-")
        if not (found := NUMBER.match(text)) or not np.isfinite(value := float(found[1].replace(",", "."))):
            return None
        if not isinstance(cell, Exact):
            self.numbers.append(found[1])
        return value, text[found.end(1) :].strip()

    def _positions(self) -> Reals:
        for title in (self.header[place] for place in self.axes):
            if has_other_unit(title):
                raise ValueError(f"the column {title!r} must be in metres, with a title such as x (m)")
        return np.array([[self._metres(row, place) for place in self.axes] for row in self.rows])

    def _metres(self, row: Row, place: int) -> float:
        found = self._number(row[1][place])
        if found is None or found[1] not in ("", "m"):
            raise self._refusal(row, place, "a plain number of metres")
        return found[0]

    def _directions(self, place: int) -> Iterator[bool]:
        for row in self.rows:
            if (sends := ue_columns.is_uplink(row[1][place], self.header[place])) is None:
                raise self._refusal(row, place, "up or down (a UE that does both needs a row for each)")
            yield sends

    def _demands(self, place: int, names: tuple[str, ...]) -> Reals | None:
        demands = np.array([self._mbps(row, place) for row in self.rows])
        cells = zip(names, self._column(place), strict=True)
        if blank := [name for name, cell in cells if ue_columns.NOT_STATED.fullmatch(cell.lower())]:
            listed = ", ".join(map(repr, blank[:5])) + f" and {len(blank) - 5} more" * (len(blank) > 5)
            self.notes.append(
                f"a blank cell or n/a gives no demand to {listed}: write 0 there if that is meant"
            )
        if demands.max() > _HIGHEST_LIKELY_MBPS:
            self.notes.append(f"a demand is {demands.max():,.0f} Mbit/s: is it in kbit/s or bit/s?")
        return demands if demands.any() else None

    def _mbps(self, row: Row, place: int) -> float:
        """The unit is that of the cell, or else of a column of units, the title, or a remark above it."""
        if ue_columns.NO_DEMAND.fullmatch(row[1][place].lower()):
            return 0.0
        found = self._number(row[1][place])
        if found is None or found[0] < 0 or (found[1] and not ue_columns.is_rate_unit(found[1])):
            raise self._refusal(row, place, "a rate such as 20 or 20 Mbit/s")
        remarks = re.findall(r"\bin (\S+/s|\S+ps)\b", " ".join(" ".join(cells) for _, cells in self.remarks))
        units = [found[1], *filter(ue_columns.is_rate_unit, row[1]), self.header[place], *remarks]
        try:
            return found[0] * next(filter(None, map(ue_columns.mbps_per_unit, units)), 1.0)
        except ValueError as error:
            raise ValueError(f"{self.table.where(row[0])}: {error}") from None

    def refuse_repeats(self, names: tuple[str, ...]) -> None:
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            first, second, *_ = (line for (line, _), one in zip(self.rows, names, strict=True) if one == name)
            raise ValueError(
                f"the name {name!r} is repeated, in {self.table.where(first)} and {self.table.where(second)}: "
                f"give each {self.kind} a name of its own"
            )


def one_line(name: str) -> str:
    """Names that look equal become equal, and none can steer a terminal."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", unicodedata.normalize("NFC", name)).strip()


def _could_be_names(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and not all(map(NUMBER.fullmatch, cells))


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
