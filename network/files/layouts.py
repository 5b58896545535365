"""The positions of APs in a CSV file, as spreadsheets save it."""

import csv
import io
import re
import warnings
from collections.abc import Iterator

import numpy as np

from ...support.storage import PathLike
from .arrays import naming_file
from .text import read_text

_AXIS_WORDS = {
    **dict.fromkeys(("x", "easting", "east"), "x"),
    **dict.fromkeys(("y", "northing", "north"), "y"),
    **dict.fromkeys(("z", "h", "height"), "z"),
}
_METRES = re.compile(r"m|m[eè]t(re|er|ro|ri)s?")
# Words beside these that leave a title's meaning as it is, as in "AP x position" or "Antenna height above ground".
_PLAIN_WORDS = re.compile(rf"ap|pos|position|[ck]oord\w*|in|{_METRES.pattern}")
_FURTHER_WORDS = re.compile(
    r"ant|antenna|mount(ing)?|install(ation|ed)?|mast|pole|site|node|bs|tx|loc(al|ation)?|utm|"
    r"agl|above|over|ground|floor|level|of|the"
)
_OTHER_UNITS = re.compile(
    r"[kcdm]m|(kilo|[cz]enti|deci|milli)m[eè]t(re|er|ro)s?|ft|feet|foot|fuß|inch(es)?|yd|yards?|mi|miles?|"
    r"deg(rees?)?|px|pixels?|[°%'\"]"
)
_UNIT_TITLE = re.compile(r"unit[eé]?s?|unidad(es)?|einheit(en)?")
_REMARK_ON_UNITS = re.compile(rf"(\bin |\b({_UNIT_TITLE.pattern})\W+|[(\[])(?=\w)({_OTHER_UNITS.pattern})\b")
_FLOOR_TITLE = re.compile(r"floor|storey|level|[eé]tage|stockwerk|planta|piso")
_LIKE_A_UE = re.compile(r"ue|(ue|user|client)[\W_]?\d+")
# Without a number these also name owners, so they count only beside the label of an AP.
_ROLES_OF_UES, _ROLE_OF_AN_AP = ("user", "client"), re.compile(r"(w?ap|bs|[eg]nb|ru|access|base)(?![a-z])")
_LIKE_DEGREES = re.compile(r"([+-]?\d{1,3})([.,]\d{3}|°)")
_DEGREES = re.compile(r"lat(itude)?|lon(g|gitude)?|lng")
_LIKE_A_COORDINATE = re.compile(
    rf"[xyzh]|.*h(ei|ie)?gh?t.*|elev.*|alt(itude)?|am?sl|(east|north)ing|{_DEGREES.pattern}"
)
_NO_COORDINATE = re.compile(
    r"id|no|nr|num.*|index|name|count|ch(an(nel)?)?|power|w|mw|db[mi]?|gain|az.*|.*tilt|deg.*|"
    r"port|vlan|band|freq.*|[gm]hz|sector|room|zone|group|cost|price|qty|quantity|type|version|%"
)
_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*m?")
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SUMMARY = re.compile(
    r"((grand |sub)?total[es]?|sum|summe|gesamt|average|avg|mean|mittelwert|durchschnitt|moyenne|promedio):?"
)
Row = tuple[int, list[str]]  # with its line's number


def read_layout(path: PathLike) -> list[list[float]]:
    """Rows of x, y and perhaps z. Other columns, empty rows and whatever stands above the header are skipped."""
    with naming_file(path):
        delimiter, above, header, rows = _find_table(read_text(path))
        above += [row for row in rows if row[1] != header and _is_remark(row[1], header)]
        rows = [row for row in rows if not _is_remark(row[1], header)]
        columns = _columns(header)
        if rows and _is_row_of_units(rows[0][1], columns):
            units = dict(enumerate(rows.pop(0)[1]))
            header = [f"{title} {units.get(place, '')}".strip() for place, title in enumerate(header)]
        # A row that begins with # is commented out, unless all do, as with the names #1 and #2.
        commented = [line for line, cells in rows if cells[0].startswith("#")]
        skipped = set(commented) if len(commented) < len(rows) else set()
        rows = [row for row in rows if row[0] not in skipped]
        for title in (header[place] for place in columns):
            if _has_other_unit(title):
                raise ValueError(f"the column {title!r} must be in metres, with a title such as x (m)")
        cells = [_cells(row, header, columns) for row in rows]
        if not cells:
            raise ValueError("has a header, but no positions below it")
        _check_decimal_marks([cell for row in cells for cell in row], "," if delimiter == ";" else ".")
    layout = [[float(cell.replace(",", ".")) for cell in row] for row in cells]
    notes = [f"line {line} begins with #, and is skipped" for line in sorted(skipped)]
    for note in (*notes, *_notes(above, header, rows, columns, [z for row in layout for z in row[2:]])):
        warnings.warn(f"{path}: {note}", stacklevel=1)
    return layout


def _words(title: str) -> list[str]:
    """Of "AP_x", "posX", "xpos" or "Height [m]"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()
    spaced = re.sub(
        r"\b(ap|pos|position)?([xyzh]|height)(pos|position|coord|coordinate)?(?![a-z])", r"\1 \2 \3", spaced
    )
    return re.findall(r"[^\W_]+|[°%]|(?<=[(\[])['\"]", spaced)


def _has_other_unit(title: str) -> bool:
    words = _words(title)
    return any(map(_OTHER_UNITS.fullmatch, words)) or words[-1:] == ["in"]


def _axis(title: str) -> tuple[str, bool] | None:
    """The axis that a title names, and whether it does so plainly. A plain title comes before any other."""
    words = [one for one in _words(title) if not (_PLAIN_WORDS.fullmatch(one) or _OTHER_UNITS.fullmatch(one))]
    named = [word for word in words if not _FURTHER_WORDS.fullmatch(word)]
    axes = {_AXIS_WORDS.get(word, "") for word in named}
    is_of_the_ground = {"ground", "floor", "level", "site"} & {*words} and not {"above", "over"} & {*words}
    if len(axes) != 1 or "" in axes or (axes == {"z"} and is_of_the_ground):
        return None
    return axes.pop(), words in (["x"], ["y"], ["z"], ["h"], ["height"])


def _find_table(text: str) -> tuple[str, list[Row], list[str], list[Row]]:
    """The delimiter under which some row has the titles x and y, the rows above that, its titles, and those below."""
    if not text.strip():
        raise ValueError("is empty")
    tables = []
    for delimiter in ",;\t| ":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise ValueError(f"is no CSV file: {error}") from None
        for place, (_, cells) in enumerate(rows):
            is_comment = delimiter == " " and cells[:1] == ["#"]  # as numpy.savetxt writes its header
            titles = cells[1:] if is_comment else cells
            if {"x", "y"} <= {found[0] for found in map(_axis, titles) if found}:
                return delimiter, rows[:place], titles, rows[place + 1 :]
        tables.append([cells for _, cells in rows[:20]])
    if any(map(_has_degrees, tables)):
        raise ValueError(
            "has latitude and longitude, and a layout needs x and y in metres: convert the degrees, for example to "
            "UTM, whose origin may stay as it is"
        )
    raise ValueError(
        "has no header that names the columns x and y, and perhaps z: add a first row such as x,y,z, or give its "
        "columns these titles. They must be in metres"
    )


def _has_degrees(table: list[list[str]]) -> bool:
    """By a title, or in any language by two columns of fine values that stay within about a degree."""
    if any(_DEGREES.fullmatch(word) for cells in table for cell in cells for word in _words(cell)):
        return True
    degrees = [[int(found[1]) for found in map(_LIKE_DEGREES.match, cells) if found] for cells in table]
    pairs = [row[:2] for row in degrees if len(row) > 1]
    return len(pairs) > 1 and np.ptp(pairs, axis=0).max() <= 1


def _columns(header: list[str]) -> list[int]:
    columns, axes = [], list(map(_axis, header))
    for axis in "xyz":
        plain, others = ([at for at, one in enumerate(axes) if one == (axis, way)] for way in (True, False))
        if len(found := plain or others) > 1:
            raise ValueError(
                f"has more than one column for {axis}: {', '.join(header[place] for place in found)}"
            )
        columns += found
    return columns


def _is_row_of_units(cells: list[str], columns: list[int]) -> bool:
    words = [word for place in columns if place < len(cells) for word in _words(cells[place])]
    return bool(words) and all(
        _METRES.fullmatch(one) or _OTHER_UNITS.fullmatch(one) or one == "in" for one in words
    )


def _notes(
    above: list[Row], header: list[str], rows: list[Row], columns: list[int], heights: list[float]
) -> Iterator[str]:
    """On what is skipped, and may yet say where the APs stand."""
    remarks = [" ".join(cells).strip() for _, cells in above]
    for place, title in enumerate(header):
        cells = [row[place] for _, row in rows if place < len(row) and row[place]]
        name = " ".join(_words(title))
        are_floors_flat = _FLOOR_TITLE.fullmatch(name) and len(set(cells)) > 1 and np.ptp(heights or 0) < 2
        if _UNIT_TITLE.fullmatch(name):
            remarks += [f"{title}: {cell}" for cell in dict.fromkeys(cells)]
        elif label := _label_of_a_ue(cells):
            yield f"a row has the {title or 'label'} {label!r}, and every row is read as an AP"
        elif are_floors_flat or (place not in columns and _may_be_a_coordinate(title, cells, not heights)):
            read = ", ".join(header[column] for column in columns)
            yield (
                f"the column {title!r} is not read, and the positions are those of {read}. "
                "A height in metres above the ground has the title z"
            )
    for remark in remarks:
        if _REMARK_ON_UNITS.search(remark.lower()):
            yield f"it says {remark!r:.60}, and the positions are read as metres"


def _label_of_a_ue(cells: list[str]) -> str | None:
    roles = _ROLES_OF_UES if any(_ROLE_OF_AN_AP.match(cell.lower()) for cell in cells) else ()
    return next((cell for cell in cells if cell.lower() in roles or _LIKE_A_UE.fullmatch(cell.lower())), None)


def _may_be_a_coordinate(title: str, cells: list[str], lacks_z: bool) -> bool:
    """By its title, or in any language by values that could be the missing heights."""
    values = [float(found[1].replace(",", ".")) for found in map(_NUMBER.match, cells) if found]
    words = [word for word in _words(title) if word != "ap"]
    if not values or not words:
        return False
    if any(map(_LIKE_A_COORDINATE.fullmatch, words)):
        return not {"tilt", "angle", "beamwidth"} & set(words)
    if not lacks_z or len(values) < len(cells) or any(map(_NO_COORDINATE.fullmatch, words)):
        return False
    is_counting = len(values) > 1 and values == [values[0] + step for step in range(len(values))]
    # Whole numbers are counts under a plural such as "radios", and counts or flags if they are small.
    is_count = all(map(float.is_integer, values)) and (max(values) <= 2 or words[-1].endswith("s"))
    has_unit = any(_METRES.fullmatch(word) or _OTHER_UNITS.fullmatch(word) for word in words)
    return has_unit or (not (is_counting or is_count) and 0 <= min(values) <= max(values) <= 60)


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
