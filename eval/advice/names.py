"""The names in a matrix of gains, and the tables of APs and UEs that must agree with them."""

import re
import warnings
from collections.abc import Sequence

from ...network import Stations
from ...network.files.arrays import naming_file
from ...network.files.axes import parse_axes
from ...network.files.layouts import one_line
from ...network.files.matrix_table import is_table, read_matrix
from ...network.files.sources import ChannelFolder
from ...support.storage import PathLike


def matrix_names(path: PathLike, axes: object) -> dict[str, tuple[str, ...]]:
    """For "AP" and for "UE", if the CSV file or workbook, or those of the folder, give each its own name."""
    found: dict[str, tuple[str, ...]] = {}
    for file in ChannelFolder(path).files:
        with naming_file(file):
            if not is_table(file):
                continue
            matrix = read_matrix(file)
            order = parse_axes(axes or matrix.axes)[0].names
            for axis, labels in zip(order, matrix.labels, strict=False):
                kind, names = str(axis).upper(), tuple(map(one_line, labels))
                is_named = names and all(names) and len(set(_keys(names))) == len(names)
                if is_named and _keys(found.setdefault(kind, names)) != _keys(names):
                    raise ValueError(
                        f"its {kind}s differ in name or in order from those of the files before it"
                    )
    return found


def matched(table: Stations | None, names: Sequence[str], kind: str) -> Stations | None:
    """The table with its rows in the order of the matrix's `names`. Without a table, those names alone."""
    if table is None:
        return Stations(tuple(names), None) if names and not all(map(str.isdecimal, names)) else None
    own, wanted = _keys(table.names), _keys(names)
    if sorted(own) == sorted(wanted):
        rows = [own.index(key) for key in wanted]
        return Stations(
            tuple(table.names[row] for row in rows),
            None if table.positions is None else table.positions[rows],
            None if table.uplink is None else table.uplink[rows],
            None if table.demands_mbps is None else table.demands_mbps[rows],
        )
    if len(own) == len(wanted) and not _only_count(wanted):
        stranger = next(name for name, key in zip(names, wanted, strict=True) if key not in own)
        cause = f"the matrix of gains has the {kind} {stranger!r}, and the table of {kind}s does not"
        if any(key in own and key != other for key, other in zip(wanted, own, strict=True)):
            raise ValueError(f"{cause}. Their orders differ too, so give each {kind} the same name in both")
        warnings.warn(f"{cause}, so the {kind}s are matched by their order", stacklevel=1)
    return table


def _keys(names: Sequence[str]) -> list[str]:
    """In which "AP 1" and "ap_1" are the same."""
    return [re.sub(r"[\s_]", "", name.casefold()) for name in names]


def _only_count(keys: list[str]) -> bool:
    """Labels such as 0, 1, 2 or UE1, UE2, UE3 say no more than the order does."""
    numbers = [re.sub(r"^[a-z]*0*(?=\d)", "", key) for key in keys]
    return any(numbers == [str(first + step) for step in range(len(keys))] for first in (0, 1))
