"""Warnings about what is skipped in a table of APs or UEs, and may yet say where they stand."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from .tables import Row
from .titles import DEGREES, METRES, OTHER_UNITS, words_of

_UNIT_TITLE = re.compile(r"unit[eé]?s?|unidad(es)?|einheit(en)?")
_REMARK_ON_UNITS = re.compile(rf"(\bin |\b({_UNIT_TITLE.pattern})\W+|[(\[])(?=\w)({OTHER_UNITS.pattern})\b")
_FLOOR_TITLE = re.compile(r"floor|storey|level|[eé]tage|stockwerk|planta|piso")
_LIKE_A_UE = re.compile(r"ue|(ue|user|client)[\W_]?\d+")
_LIKE_AN_AP = re.compile(r"w?ap[\W_]?\d*")
_ONE = {"AP": "an AP", "UE": "a UE"}
# Without a number these also name owners, so they count only beside the label of an AP.
_ROLES_OF_UES, _ROLE_OF_AN_AP = ("user", "client"), re.compile(r"(w?ap|bs|[eg]nb|ru|access|base)(?![a-z])")
_LIKE_DEGREES = re.compile(r"([+-]?\d{1,3})([.,]\d{3}|°)")
_LIKE_A_COORDINATE = re.compile(
    rf"[xyzh]|.*h(ei|ie)?gh?t.*|elev.*|alt(itude)?|am?sl|(east|north)ing|{DEGREES.pattern}"
)
_NO_COORDINATE = re.compile(
    r"id|no|nr|num.*|index|name|count|ch(an(nel)?)?|power|w|mw|db[mi]?|gain|az.*|.*tilt|deg.*|"
    r"port|vlan|band|freq.*|[gm]hz|sector|room|zone|group|cost|price|qty|quantity|type|version|rate|fps|%"
)
NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*m?")


def notes_on_positions(
    above: list[Row],
    header: list[str],
    rows: list[Row],
    read: list[int],
    others: Collection[int | None],
    heights: list[float],
) -> Iterator[str]:
    """The columns that are `read` hold the positions, and the `others` have a known meaning too."""
    remarks = [" ".join(cells).strip() for _, cells in above]
    for place, title in enumerate(header):
        cells = [row[place] for _, row in rows if row[place]]
        name, is_skipped = " ".join(words_of(title)), place not in (*read, *others)
        are_floors_flat = _FLOOR_TITLE.fullmatch(name) and len(set(cells)) > 1 and np.ptp(heights or 0) < 2
        if _UNIT_TITLE.fullmatch(name):
            remarks += [f"{title}: {cell}" for cell in dict.fromkeys(cells)]
        elif are_floors_flat or (is_skipped and _may_be_a_coordinate(title, cells, not heights)):
            yield (
                f"the column {title!r} is not read, and the positions are those of "
                f"{', '.join(header[column] for column in read)}. A height in metres above the ground has the title z"
            )
    for remark in remarks:
        if _REMARK_ON_UNITS.search(remark.lower()):
            yield f"it says {remark!r:.60}, and the positions are read as metres"


def notes_on_strangers(header: list[str], rows: list[Row], kind: str, names: int | None) -> Iterator[str]:
    """On UEs in a list of APs, and the reverse. A list of UEs may well have a column for the nearest AP."""
    for place, title in enumerate(header):
        cells = [row[place] for _, row in rows]
        if kind == "AP":
            label = _label_of_a_ue(cells)
        elif place == names or title.lower() in ("type", "kind", "role"):
            label = next((cell for cell in cells if _LIKE_AN_AP.fullmatch(cell.lower())), None)
        else:
            continue
        if label:
            yield f"a row has the {title or 'label'} {label!r}, and every row is read as {_ONE[kind]}"


def _label_of_a_ue(cells: list[str]) -> str | None:
    roles = _ROLES_OF_UES if any(_ROLE_OF_AN_AP.match(cell.lower()) for cell in cells) else ()
    return next((cell for cell in cells if cell.lower() in roles or _LIKE_A_UE.fullmatch(cell.lower())), None)


def _may_be_a_coordinate(title: str, cells: list[str], lacks_z: bool) -> bool:
    """By its title, or in any language by values that could be the missing heights."""
    values = [float(found[1].replace(",", ".")) for found in map(NUMBER.match, cells) if found]
    words = [word for word in words_of(title) if word != "ap"]
    if not values or not words:
        return False
    if any(map(_LIKE_A_COORDINATE.fullmatch, words)):
        return not {"tilt", "angle", "beamwidth"} & set(words)
    if not lacks_z or len(values) < len(cells) or any(map(_NO_COORDINATE.fullmatch, words)):
        return False
    is_counting = len(values) > 1 and values == [values[0] + step for step in range(len(values))]
    # Whole numbers are counts under a plural such as "radios", and counts or flags if they are small.
    is_count = all(map(float.is_integer, values)) and (max(values) <= 2 or words[-1].endswith("s"))
    has_unit = any(METRES.fullmatch(word) or OTHER_UNITS.fullmatch(word) for word in words)
    return has_unit or (not (is_counting or is_count) and 0 <= min(values) <= max(values) <= 60)


def has_degrees(table: list[list[str]]) -> bool:
    """By the titles, or in any language by two columns of fine values that stay within about a degree."""
    for cells in table:
        if len({word[:2] for cell in cells for word in words_of(cell) if DEGREES.fullmatch(word)}) > 1:
            return True
    degrees = [[int(found[1]) for found in map(_LIKE_DEGREES.match, cells) if found] for cells in table]
    pairs = [row[:2] for row in degrees if len(row) > 1]
    return len(pairs) > 1 and np.ptp(pairs, axis=0).max() <= 1
