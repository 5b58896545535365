"""The directions and the demands in a table of UEs, as people write them."""

import difflib
import re

from .titles import words_of

_UP = r"u|up|ul|uplinks?|upload(s|ing)?|upstream|send(s|ing|er|en|et)?|tx|transmit(s|ting|ter)?|↑"
_DOWN = r"d|down|dl|downlinks?|download(s|ing)?|downstream|receiv(e|es|ing|er)|rx|empf(ang|angen|ängt)|↓"
_IS_UPLINK = {True: re.compile(_UP), False: re.compile(_DOWN)}
_ANSWERS = dict.fromkeys(("1", "true", "yes", "y"), True) | dict.fromkeys(("0", "false", "no", "n"), False)
_DIRECTION_TITLE = re.compile(r"((ue|link|traffic|data) )?(direction|dir|richtung|sens|dirección)( .*)?")
_DEMAND_WORDS = re.compile(r"demands?|need(s|ed)?|require(d|ments?)|target|bedarf")
_RATE_WORDS = re.compile(r"(bit|data|daten)?rate|throughput|bandwidth|bandbreite|durchsatz|débit")
_OTHER_RATES = re.compile(r"frames?|fps|[kmg]?hz|error|loss|refresh|sampl(e|ing)|latency|delay|ms|dbm?|%")
_RATE_UNIT = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[KMG]))(?i:(?P<prefix>kilo|mega|giga|[kmg])?\s?"
    r"(?P<what>bits?|bytes?|b|o(?=/))(?P<time>\s*(?:/|per|p)?\s*s(?:ec(?:ond)?)?)?)(?![A-Za-z])"
)
_MBPS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
NOT_STATED = re.compile(r"(n/?a)?")
NO_DEMAND = re.compile(rf"{NOT_STATED.pattern}|[-–—]|none|no|best.effort")


def is_uplink(text: str, title: str = "") -> bool | None:
    """Of "UL" or "Downlink (DL)", or of "yes" under the title "uplink". None if it says neither, or both."""
    if text.lower() in _ANSWERS and (asked := is_uplink(title.lower().removeprefix("is"))) is not None:
        return _ANSWERS[text.lower()] == asked
    words = [
        word
        for word in re.findall(r"\w+|[↑↓]", text.lower().replace("_", " "))
        if word not in ("link", "only")
    ]
    found = [way for way, form in _IS_UPLINK.items() if words and all(map(form.fullmatch, words))]
    return found[0] if found else None


def _only(header: list[str], places: list[int], what: str) -> int | None:
    if len(places) > 1:
        titles = ", ".join(header[place] for place in places)
        raise ValueError(
            f"has more than one column for the {what}: {titles}. A UE has one direction and one demand"
        )
    return places[0] if places else None


def is_direction_title(title: str) -> bool:
    return bool(_DIRECTION_TITLE.fullmatch(" ".join(words_of(title))))


def direction_column(header: list[str], columns: dict[int, list[str]]) -> int | None:
    """By its cells, unless "up" and "down" tell whether a UE works, or else by its title."""
    titled = [place for place in columns if is_direction_title(header[place])]
    fitting = [
        place
        for place, cells in columns.items()
        if 2 * sum(is_uplink(cell, header[place]) is not None for cell in cells) >= len(cells)
        and not {"status", "state"} & {*words_of(header[place])}
    ]
    return _only(header, [place for place in titled if place in fitting] or fitting or titled, "direction")


def demand_rank(title: str) -> int:
    """0 for a title that names no demand, and higher the more plainly it does."""
    words = words_of(title)
    unit = _RATE_UNIT.search(title.replace("_", " "))
    has_unit = bool(unit and unit["time"])
    if not has_unit and any(map(_OTHER_RATES.fullmatch, words)):
        return 0
    is_rate, is_demand = (any(map(form.fullmatch, words)) for form in (_RATE_WORDS, _DEMAND_WORDS))
    if is_demand and (has_unit or is_rate or unit or len(words) == 1 or "demand" in words):
        return 2
    return int(has_unit or is_rate)


def demand_column(header: list[str], columns: dict[int, list[str]]) -> int | None:
    """By its title, or by cells such as "20 Mbit/s"."""
    ranks = {
        place: demand_rank(header[place]) or any(cell[:1].isdigit() and demand_rank(cell) for cell in cells)
        for place, cells in columns.items()
    }
    best = max(ranks.values(), default=0)
    for title in (header[place] for place in columns if not best):
        if difflib.get_close_matches("demand", {*words_of(title)} - {"demand"}, cutoff=0.8):
            raise ValueError(
                f"has no column of demands, but one with the title {title!r}: did you mean 'demand'?"
            )
    return _only(header, [place for place, rank in ranks.items() if rank and rank == best], "demand")


def is_rate_unit(text: str) -> bool:
    found = _RATE_UNIT.fullmatch(text.strip("()[] "))
    return bool(found and (found["prefix"] or found["time"]))


def mbps_per_unit(text: str) -> float | None:
    """For the unit in a title or a cell, or None if it has none."""
    found = _RATE_UNIT.search(text := text.replace("_", " "))
    if not found or not (found["prefix"] or found["time"]):
        return None
    if (found["what"] == "B" and found["time"] != "PS") or found["what"].lower().startswith(("by", "o")):
        raise ValueError(
            f"{found[0]} means bytes, but is often written for bits: give the demand in Mbit/s (1 MB/s is 8 Mbit/s)"
        )
    if re.match(r"\s*(/|per (?!ue|user|device|camera))", text[found.end() :].lower()):
        raise ValueError(f"{text!r} is no rate in Mbit/s")
    return _MBPS[(found["prefix"] or "")[:1].lower()]
