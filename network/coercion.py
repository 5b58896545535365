"""The entries of a network from the forms in which people hold them. A form with one meaning is read."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Reals
from ..support.checks import check_integer
from .limits import check_size
from .links import link_shapes


def unmasked(name: str, value: Any, as_zero: bool = False) -> Any:
    """NumPy would drop a mask and use the values under it. A masked link is zero; nothing else may be masked."""
    if isinstance(value, list | tuple):
        return [unmasked(name, part, as_zero) for part in value]
    if not isinstance(value, np.ma.MaskedArray):
        return value
    if np.ma.is_masked(value) and not as_zero:
        raise ValueError(f"{name} has masked entries: give them values, as with numpy.ma.filled")
    return value.filled(0)


def numbers(name: str, value: ArrayLike, kinds: str) -> np.ndarray:
    value = unmasked(name, value)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is no array: its rows differ in length") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise ValueError(f"{name} must hold {wanted}, got values of type {array.dtype}")
    return array


def four_axes_shape(name: str, shape: tuple[int, ...]) -> tuple[int, ...]:
    """Axes of length 1 are added at the end, or dropped from either end."""
    kept = shape
    while len(kept) > 4 and 1 in (kept[-1], kept[0]):
        kept = kept[:-1] if kept[-1] == 1 else kept[1:]
    if len(kept) > 4:
        raise ValueError(
            f"{name} has shape {shape}, and at most 4 axes are expected. Take one realisation, and give "
            "subcarriers to a Wideband. For a file, `axes=...` does that, as in "
            "ap,ue,ue_antenna,ap_antenna,subcarrier, or with subcarrier=0 for only one"
        )
    return kept + (1,) * (4 - len(kept))


def four_axes(name: str, value: ArrayLike) -> np.ndarray:
    array = numbers(name, unmasked(name, value, as_zero=True), "iufc")
    return array.reshape(four_axes_shape(name, array.shape))


def gain_matrix(name: str, value: ArrayLike) -> np.ndarray:
    array = four_axes(name, value)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex, and a gain is the mean of |h|²")
    if array.shape[2:] != (1, 1):
        raise ValueError(
            f"{name} has shape {np.shape(value)}, and must be a matrix with one gain for each link"
        )
    return array[..., 0, 0]


def vector(name: str, value: ArrayLike) -> np.ndarray:
    """A row or a column as a vector."""
    array = numbers(name, value, "biuf")
    return array.ravel() if array.size in (1, *array.shape) else array


def link_arrays(given: dict[str, np.ndarray], dtype: type) -> dict[str, np.ndarray]:
    """Read-only copies of a network's three link arrays, if they fit each other. A node's link to itself is 0."""
    serving, *crossing = given
    shape, letters = given[serving].shape, tuple("KLMN"[: given[serving].ndim])
    if 0 in shape:
        raise ValueError(f"{serving} is empty: its shape ({', '.join(letters)}) is {shape}")
    check_size(shape[1], shape[0], *shape[2:])
    for (name, array), axes, wanted in zip(
        given.items(), link_shapes(letters), link_shapes(shape), strict=True
    ):
        if array.shape != wanted:
            is_swapped = len(array) != wanted[0] and len(array) in shape[:2]
            raise ValueError(
                f"{name} has shape {array.shape}, but {serving}'s ({', '.join(letters)}) = {shape} needs "
                f"({', '.join(axes)}) = {wanted}" + f"; is {serving} transposed?" * is_swapped
            )
    copies: dict[str, np.ndarray] = {name: np.array(array, dtype, order="C") for name, array in given.items()}
    for name, array in copies.items():
        if name in crossing:
            array.reshape(len(array) ** 2, -1)[:: len(array) + 1] = 0
        array.flags.writeable = False
    return copies


def scalar(name: str, value: ArrayLike | None) -> object:
    if value is None or isinstance(value, (float, str)):
        return value
    array = np.asarray(unmasked(name, value))
    if array.size != 1:
        raise ValueError(f"{name} must be one value, got shape {array.shape}")
    return array.item()


def whole(name: str, value: ArrayLike) -> object:
    """MATLAB holds counts as doubles."""
    number = scalar(name, value)
    return int(number) if isinstance(number, float) and number.is_integer() else number


def check_count(name: str, value: ArrayLike) -> int:
    return check_integer(name, whole(name, value), 1)


def positions(name: str, value: ArrayLike | None, nodes: int) -> Reals | None:
    """(nodes, 3) from rows or columns of x, y and perhaps z, or from numbers x + iy. A missing z is 0."""
    if value is None:
        return None
    given = numbers(name, value, "iufc")
    rows = given[None] if given.ndim == 1 and nodes == 1 and given.size > 1 else given
    if given.dtype.kind == "c" and given.size == nodes and nodes in (1, *given.shape):
        rows = np.stack([given.real.ravel(), given.imag.ravel()], axis=1)
    elif given.ndim == 2 and given.shape not in ((nodes, 2), (nodes, 3)):
        rows = given.T
    if rows.shape not in ((nodes, 2), (nodes, 3)) or rows.dtype.kind == "c":
        raise ValueError(
            f"{name} must have shape ({nodes}, 3) or ({nodes}, 2), or be {nodes} numbers x + iy; got "
            f"shape {given.shape} of type {given.dtype}"
        )
    if not np.isfinite(rows).all():
        raise ValueError(f"{name} has NaN or infinity")
    found = np.zeros((nodes, 3))
    found[:, : rows.shape[1]] = rows
    found.flags.writeable = False
    return found


def variances(name: str, value: ArrayLike | None, shape: tuple[int, ...]) -> Reals | None:
    """One error variance for each link. A node has no link to itself."""
    if value is None:
        return None
    given = numbers(name, value, "iuf")
    if four_axes_shape(name, given.shape) != (*shape, 1, 1):
        raise ValueError(f"{name} must have shape {shape}, one variance for each link, got {given.shape}")
    found = np.array(given.reshape(shape), np.float64, order="C")
    if name != "error_ue_ap":
        np.fill_diagonal(found, 0)
    if not 0 <= found.min() <= found.max() < np.inf:
        place = tuple(np.argwhere(~((found >= 0) & (found < np.inf)))[0].tolist())
        raise ValueError(
            f"{name} must hold finite variances that are not negative, got {found[place]:g} at {place}"
        )
    found.flags.writeable = False
    return found
