"""The option `axes`, which says how a file's channel arrays are laid out. docs/files.md has examples."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...support.checks import check_choice
from ..coercion import four_axes_shape, numbers

_SERVING = ("ue", "ap", "ap_antenna", "ue_antenna")
_CROSS = ("receiver", "sender", "receiver_antenna", "sender_antenna")
_MERGED, _BAND, SETUP = ("re_im", "path"), "subcarrier", "setup"
CROSS_ADVICE = (
    "`axes=...` names the cross-links' axes after a semicolon, as in ap,ue,path;receiver,sender,path"
)


class Axes(NamedTuple):
    """The axes of one array. Without `names` they are the `wanted` ones."""

    wanted: tuple[str, ...]
    names: tuple[str | int, ...] = ()  # a number takes that index of its axis
    setup: int | None = None  # the only one that is asked for

    def shape(self, key: str, stored: tuple[int, ...]) -> tuple[int, ...]:
        """The four lengths that an array of the `stored` shape will have."""
        if not self.names:
            return four_axes_shape(key, stored)
        lengths = self._lengths(key, stored)
        return tuple(lengths[self.names.index(name)] if name in self.names else 1 for name in self.wanted)

    def subcarriers(self, key: str, stored: tuple[int, ...]) -> int:
        return self._lengths(key, stored)[self.names.index(_BAND)] if _BAND in self.names else 1

    def setups(self, key: str, stored: tuple[int, ...]) -> int:
        return self._lengths(key, stored)[self.names.index(SETUP)] if SETUP in self.names else 1

    def with_subcarriers(self) -> "Axes":
        """In the project's own files of sub-bands, they are the last axis."""
        return self if self.names else self._replace(names=(*self.wanted, _BAND))

    def _lengths(self, key: str, stored: tuple[int, ...]) -> tuple[int, ...]:
        """One for each name. MATLAB drops trailing axes of length 1, and may add one."""
        found, count = f"{key} has shape {stored}", len(self.names)
        if any(length != 1 for length in stored[count:]):
            raise ValueError(f"{found}, and `axes=...` names only {count} of its {len(stored)} axes")
        lengths = (stored + (1,) * count)[:count]
        for place, (name, length) in enumerate(zip(self.names, lengths, strict=True), 1):
            if name == "re_im" and length != 2:
                raise ValueError(f"{found}, and its axis number {place}, re_im, must have length 2")
            if isinstance(index := self.setup if name == SETUP else name, int) and index >= length:
                raise ValueError(f"{found}, and its axis number {place} has no index {index}; the first is 0")
        return lengths

    def arrange(self, key: str, stored: np.ndarray, setup: int) -> np.ndarray:
        """One setup's array with the `wanted` axes, and a fifth if it has several subcarriers."""
        array = numbers(key, stored, "iufc")
        if not self.names:
            return array.reshape(self.shape(key, stored.shape))
        array = array.reshape(self._lengths(key, stored.shape))
        names = [setup if name == SETUP else name for name in self.names]
        array = array[tuple(name if isinstance(name, int) else slice(None) for name in names)]
        left = [name for name in names if isinstance(name, str)]
        array = array.transpose(
            [left.index(name) for name in (*_MERGED, *self.wanted, _BAND) if name in left]
        )
        if "re_im" in left:
            if array.dtype.kind == "c":
                raise ValueError(f"{key} is complex already, so it has no axis re_im")
            array = array[0] + 1j * array[1]
        if "path" in left:
            array = array.sum(axis=0, dtype=np.complex128)
        count = self.subcarriers(key, stored.shape)
        return array.reshape(self.shape(key, stored.shape) + (count,) * (count > 1))

    def by_setup(self, values: ArrayLike | None, nodes: int, setups: int) -> np.ndarray | None:
        """Directions or positions that have an axis of setups, at the same end as the links, with that axis first."""
        array, axis = np.asarray(values), 0 if self.names[:1] == (SETUP,) else -1
        if SETUP not in self.names or array.ndim < 2 or array.shape[axis] != setups:
            return None
        # Real coordinates have an axis of their own, so a matrix of them is that of one setup.
        has_coordinates = array.dtype.kind != "c" and not np.isin(array, (0, 1)).all()
        is_stack = array.ndim == 3 or (not has_coordinates and array.size == nodes * setups)
        return np.moveaxis(array, axis, 0) if is_stack else None

    def arrange_errors(self, stored: np.ndarray) -> np.ndarray:
        """Error variances have the two axes of the nodes, in the order of their link's, and then any subcarriers."""
        swapped = self.names and self.names.index(self.wanted[0]) > self.names.index(self.wanted[1])
        return stored.reshape(stored.shape + (1, 1)[stored.ndim :]).swapaxes(0, 1) if swapped else stored


def parse_axes(text: object) -> tuple[Axes, Axes, Axes]:
    """The axes of the three link types, from the names for the first and, after a semicolon, for the cross-links."""
    if isinstance(text, list | tuple) and all(isinstance(name, str) for name in text):
        text = ",".join(text)
    if text is None:
        text = ""
    if not isinstance(text, str) or text.count(";") > 1:
        raise ValueError(f"axes must be names with commas between them, such as 'ap,ue,re_im', got {text!r}")
    serving, _, cross = text.lower().partition(";")
    between = _parse(cross, _CROSS)
    return _parse(serving, _SERVING), between, between


def takes_all_setups(text: object) -> bool:
    serving = parse_axes(text)[0]
    return SETUP in serving.names and serving.setup is None


def check_axes_of_gains(layouts: Iterable[Axes]) -> None:
    for layout in layouts:
        for name in layout.names:
            if isinstance(name, str) and name not in (*layout.wanted[:2], SETUP):
                raise ValueError(f"axes: mean gains have no axis {name}, since a link has one gain")


def _parse(text: str, wanted: tuple[str, ...]) -> Axes:
    names: list[str | int] = []
    setup = None
    for item in text.split(",") if text.strip() else ():
        name, equals, index = (part.strip() for part in item.partition("="))
        if equals and not index.isdecimal():
            raise ValueError(f"axes: {item.strip()!r} must take an index from 0 on, as in {name}=0")
        if not equals and name in names:
            raise ValueError(f"axes: {name} is named twice")
        if equals and name == SETUP and wanted is _SERVING and SETUP not in names:
            equals, setup = "", int(index)  # the file's other arrays may have setups too
        try:
            names.append(
                int(index) if equals else check_choice("axis", name, (*wanted, *_MERGED, _BAND, SETUP))
            )
        except ValueError as error:
            raise ValueError(f"axes: {error}. Any other axis needs an index, as in {name}=0") from None
    if names and not set(wanted[:2]) <= set(names):
        raise ValueError(
            f"axes: {text.strip()!r} must name both {wanted[0]} and {wanted[1]}, without an index"
        )
    return Axes(wanted, tuple(names), setup)


def doubt_about_axes(links: dict[str, np.ndarray]) -> str | None:
    """Whether an axis of `h_ue_ap` is read as antennas, with no cross-link to bear it out, and looks otherwise."""
    stored = links["h_ue_ap"]
    array = stored.reshape(four_axes_shape("h_ue_ap", stored.shape))
    for axis, cross_link in ((3, "h_ue_ue"), (2, "h_ap_ap")):
        if array.shape[axis] == 1 or cross_link in links or not np.isfinite(array).all():
            continue
        found = (
            f"h_ue_ap has shape {stored.shape}, and an axis of length {array.shape[axis]} is read as antennas"
        )
        if array.shape[axis] == 2 and array.dtype.kind != "c" and array.min() < 0:
            return (
                f"{found}. It looks like real and imaginary parts: say so with `axes=...`, as in ue,ap,re_im"
            )
        powers = (np.abs(array.astype(np.complex128)) ** 2).sum(axis=5 - axis).reshape(-1, array.shape[axis])
        powers = powers[powers.sum(axis=1) > 0]
        # On average over many links the antennas of an array receive alike, and paths do not.
        shares = (powers / powers.sum(axis=1, keepdims=True)).sum(axis=0)
        if len(powers) >= 16 and shares.max() > 10 * shares.min():
            return (
                f"{found}. Their powers differ as those of paths do: say so with `axes=...`, as in ue,ap,path"
            )
    return None
