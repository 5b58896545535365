"""Notes on the variables of a network's file that are skipped, and that its author may have meant to be read."""

import difflib
import re
from collections.abc import Collection

import numpy as np

from ..description import DEPARTURES
from .arrays import ArrayFile
from .formats import CHANNELS, GAINS, LINK_OPTIONS, NETWORK_OPTIONS, Format

_PART_NAME = re.compile(r"(^|_|h)(im|imag|imaginary|phase|angle)($|_)")
_HEIGHT_NAME = re.compile(r"(ap|ue)_?(z|heights?)(_m)?")


def notes_on_unread(
    file: ArrayFile,
    form: Format,
    links: dict[str, np.ndarray],
    shape: tuple[int, ...],
    given: Collection[str],
) -> list[str]:
    """On the variables that look like a part of one of these `links`, or like a misspelt or misplaced key."""
    groups = [*map(form.spellings, form.links), *([key] for key in (*form.required, *form.optional))]
    keys = form.keys
    notes, absent = [], [name for group in groups if not any(map(file.find, group)) for name in group]
    sizes = dict(zip(("num_ues", "num_aps", "ap_antennas", "ue_antennas", "subbands"), shape, strict=True))
    other = GAINS if form is CHANNELS else CHANNELS
    if any(variable.key in other.spellings(other.links[0]) for variable in file.unread(keys)):
        keys += other.required + other.optional  # a file may hold both kinds
    for variable in file.unread(keys):
        name = variable.key
        wholes = [
            key
            for key, array in links.items()
            if key in name
            or (array.shape == variable.shape and np.isrealobj(array) and _PART_NAME.search(name))
        ]
        if wholes:
            notes.append(
                f"{variable.name} is ignored, and looks like a part of {wholes[0]}. Save one complex array, or "
                "stack the real and imaginary parts and name that axis re_im in `axes=...`"
            )
        elif name in absent:
            notes.append(f"{variable.name} is ignored; put {name} beside {file.anchor}")
        elif _HEIGHT_NAME.fullmatch(name) and any(map(file.find, ("ap_positions", "ue_positions"))):
            notes.append(f"{variable.name} is ignored; heights are the third column of the positions")
        elif name not in keys and name in sizes:
            if variable.size != 1 or file.read(variable, 1).ravel().tolist() != [sizes[name]]:
                notes.append(
                    f"{variable.name} is ignored, and by the shape of {file.anchor} it is {sizes[name]}"
                )
        elif name not in keys and name in (*NETWORK_OPTIONS, *DEPARTURES):
            advice = f"; pass `{name}=...`" * (name in LINK_OPTIONS)
            notes.append(f"{variable.name} is ignored, since a file of {form.holds} has no such key{advice}")
        elif name not in keys and (close := difflib.get_close_matches(name, {*absent} - {*given}, 1, 0.85)):
            notes.append(
                f"{variable.name} is ignored; did you mean {close[0]}? "
                f"Then add {close[0]}={variable.name} to `variable=...`"
            )
    return notes
