"""What the titles in a table of APs or UEs mean."""

import re

_AXIS_WORDS = {
    **dict.fromkeys(("x", "easting", "east"), "x"),
    **dict.fromkeys(("y", "northing", "north"), "y"),
    **dict.fromkeys(("z", "h", "height"), "z"),
}
METRES = re.compile(r"m|m[eè]t(re|er|ro|ri)s?")
# Words beside these that leave a title's meaning as it is, as in "AP x position" or "Antenna height above ground".
_PLAIN_WORDS = re.compile(rf"ap|pos|position|[ck]oord\w*|in|{METRES.pattern}")
_FURTHER_WORDS = re.compile(
    r"ant|antenna|mount(ing)?|install(ation|ed)?|mast|pole|site|node|bs|tx|loc(al|ation)?|utm|"
    r"agl|above|over|ground|floor|level|of|the"
)
OTHER_UNITS = re.compile(
    r"[kcdm]m|(kilo|[cz]enti|deci|milli)m[eè]t(re|er|ro)s?|ft|feet|foot|fuß|inch(es)?|yd|yards?|mi|miles?|"
    r"deg(rees?)?|px|pixels?|[°%'\"]"
)
DEGREES = re.compile(r"lat(itude)?|lon(g|gitude)?|lng")
KIND_WORDS = {
    "AP": re.compile(r"w?aps?|access|points?|accesspoints?"),
    "UE": re.compile(r"(ue|user|client|device|terminal)s?"),
}
_NAME_WORDS = re.compile(r"(host)?names?|label|bezeichnung|nom|nombre|nome|naam")
_ID_WORDS = re.compile(r"id|no|nr|number")
_QUANTITY = re.compile(r"quantity|qty|count|amount|pcs|pieces|(number|num|no) of|how many|anzahl|menge")
_UE_WORDS = re.compile(rf"{KIND_WORDS['UE'].pattern}|cameras?")


def words_of(title: str) -> list[str]:
    """Of "AP_x", "posX", "xpos" or "Height [m]"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()
    spaced = re.sub(
        r"\b(ap|pos|position)?([xyzh]|height)(pos|position|coord|coordinate)?(?![a-z])", r"\1 \2 \3", spaced
    )
    return re.findall(r"[^\W_]+|[°%]|(?<=[(\[])['\"]", spaced)


def has_other_unit(title: str) -> bool:
    words = words_of(title)
    return any(map(OTHER_UNITS.fullmatch, words)) or words[-1:] == ["in"]


def _without_kind(title: str, kind: str) -> list[str]:
    own = _UE_WORDS if kind == "UE" else KIND_WORDS[kind]
    return [word for word in words_of(title) if not own.fullmatch(word)]


def is_quantity_title(title: str) -> bool:
    """Such as "Qty" or "Number of cameras", under which one row stands for several UEs."""
    return bool(_QUANTITY.fullmatch(" ".join(_without_kind(title, "UE"))))


def axis_of(title: str, kind: str) -> tuple[str, bool] | None:
    """The axis that a title names, and whether it does so plainly. A plain title comes before any other."""
    words = _without_kind(title, kind)
    words = [one for one in words if not (_PLAIN_WORDS.fullmatch(one) or OTHER_UNITS.fullmatch(one))]
    named = [word for word in words if not _FURTHER_WORDS.fullmatch(word)]
    axes = {_AXIS_WORDS.get(word, "") for word in named}
    is_of_the_ground = {"ground", "floor", "level", "site"} & {*words} and not {"above", "over"} & {*words}
    if len(axes) != 1 or "" in axes or (axes == {"z"} and is_of_the_ground):
        return None
    return axes.pop(), words in (["x"], ["y"], ["z"], ["h"], ["height"])


def position_columns(header: list[str], kind: str) -> list[int]:
    """Those of x, y and perhaps z."""
    columns, axes = [], [axis_of(title, kind) for title in header]
    for axis in "xyz":
        plain, others = ([at for at, one in enumerate(axes) if one == (axis, way)] for way in (True, False))
        if len(found := plain or others) > 1:
            raise ValueError(
                f"has more than one column for {axis}: {', '.join(header[place] for place in found)}"
            )
        columns += found
    return columns


def name_column(header: list[str], kind: str) -> int | None:
    """A title such as "AP name" comes before "AP" alone, and that before "ID"."""
    ranked = []
    for place, title in enumerate(header):
        rest = " ".join(_without_kind(title, kind))
        fits = [_NAME_WORDS.fullmatch(rest), words_of(title) and not rest, _ID_WORDS.fullmatch(rest)]
        ranked += [(rank, place) for rank, does_fit in enumerate(fits) if does_fit]
    return min(ranked)[1] if ranked else None
