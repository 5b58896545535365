"""The entries of files of channels or of mean gains, which `Network` then checks."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...support.checks import check_flag, check_keywords, check_number, check_power
from ...support.storage import PathLike
from ..coercion import check_count, gain_matrix, scalar
from ..limits import MAX_AP_ANTENNAS, check_size, check_subbands
from ..links import ERRORS, LINK_KEYS, TAKEN_AS_ZERO, link_shapes
from ..radios import refuse_lacking, with_named_radio
from .arrays import (
    MOST_ENTRIES,
    ArrayFile,
    check_version,
    naming_file,
    open_variables,
    write_arrays,
)
from .axes import CROSS_ADVICE, SETUP, Axes, check_axes_of_gains, doubt_about_axes, parse_axes
from .formats import CHANNELS, GAINS, LINK_OPTIONS, NETWORK_OPTIONS, Format
from .matrix_table import is_table, read_matrix
from .own_names import GAIN_UNITS, check_unit, read_own_gains, units_of, with_own_names
from .unread import notes_on_unread
from .variables import Variable

_STAND_IN_ADVICE = (
    ": add it, or pass `cross_links=...` with a law such as office to model it from ap_positions "
    "and ue_positions, or with one gain such as gain_db=-110, or pass `zero_interference=True` to take it as zero"
)
_NAME_IT = ". If your matrix has another name, give that as `variable=...`"
_BAND_AXIS = dict.fromkeys(LINK_KEYS, 4) | dict.fromkeys(ERRORS, 2)
StandIns = tuple[tuple[str, str], ...]  # a cross-link's key, and what stands in for it


class Contents(NamedTuple):
    format: Format
    entries: dict[str, Any]
    notes: list[str]  # on what the file's author may not have meant
    missing: tuple[str, ...]  # the cross-links that it lacks
    further: tuple[dict[str, Any], ...] = ()  # for each sub-band after the first, the entries that differ


class Setups(NamedTuple):
    """The networks of a file that has been read. Most files have one."""

    indices: range
    contents: Callable[[int], Contents]


def write_entries(path: PathLike, form: Format, entries: dict[str, Any], stand_ins: StandIns) -> None:
    """`stand_ins` needs no new version: a release that skips it still reads the same links."""
    origins = {"stand_ins": "; ".join(map(": ".join, stand_ins))} if stand_ins else {}
    write_arrays(path, {**entries, **origins, "format_version": form.version_for(entries)})


def parse_stand_ins(value: Any, form: Format) -> StandIns:
    """From pairs, or from a file's text such as "h_ap_ap: taken as zero; h_ue_ue: taken as zero"."""
    if isinstance(value, tuple):
        return value
    text = "".join(np.asarray(value).astype(str).ravel())
    pairs = tuple(part.strip().partition(": ")[::2] for part in text.split(";") if part.strip())
    if not all(key in form.links[1:] and origin for key, origin in pairs):
        raise ValueError(f"stand_ins must be text such as '{form.links[1]}: modelled', got {text!r:.60}")
    return pairs


def read_entries(path: PathLike, options: dict[str, Any], wanted: Format | None) -> Contents:
    """The one network that the file holds under these options."""
    indices, contents = read_setups(path, options, wanted)
    if len(indices) > 1:
        raise ValueError(
            f"{path}: it has {len(indices)} setups, and one is needed: write setup=0, or another index up to "
            f"{indices[-1]}, in `axes=...`. The benchmark and load_setups take them all"
        )
    return contents(indices[0])


def read_setups(path: PathLike, options: dict[str, Any], wanted: Format | None) -> Setups:
    """What the file holds under these options. Without a `wanted` format, channels come before gains."""
    check_keywords(options, NETWORK_OPTIONS)
    options = with_named_radio(options)
    if isinstance(options.get("uplink"), str):
        options["uplink"] = parse_bits("uplink", options["uplink"])
    if "uplink" in options and "uplink_fraction" in options:
        raise ValueError("give only one of `uplink=...` and `uplink_fraction=...`")
    is_zero = check_flag("zero_interference", options.get("zero_interference") or False)
    if is_zero and "cross_links" in options:
        raise ValueError("give only one of `cross_links=...` and `zero_interference=True`")
    for name in ("carrier_ghz", "cross_links_seed"):
        if name in options and "cross_links" not in options:
            raise ValueError(f"for a channel file, `{name}=...` applies only with `cross_links=...`")
    anchors = {
        name: one for one in (wanted or CHANNELS, CHANNELS, GAINS) for name in one.spellings(one.links[0])
    }
    with naming_file(path), _open(path, wanted) as variables:
        serving = (wanted or GAINS).links[0]
        file = ArrayFile(with_own_names(variables, options.get("variable"), serving), *anchors)
        form = anchors[file.anchor]
        if not file.find(file.anchor) and file.find("eta") and file.find("rates"):
            raise ValueError("holds a solution, and no network: give the file that was solved")
        if wanted is None:
            file.require(
                file.anchor, ", and so is gain_ue_ap or gain_ue_ap_db of a file of mean gains" + _NAME_IT
            )
        elif form is not wanted:
            raise ValueError(
                f"{wanted.links[0]} is missing: the file holds {form.holds}, and {wanted.holds} are needed. "
                "Central beams take channels, and local beams take mean gains"
            )
        setups = _read(file, form, options)
    return setups._replace(contents=naming_file(path)(setups.contents))


def _open(path: PathLike, wanted: Format | None) -> AbstractContextManager[list[Variable]]:
    return (
        nullcontext([read_matrix(path)])
        if is_table(path) and wanted is not CHANNELS
        else open_variables(path)
    )


def _may_lack(options: dict[str, Any]) -> bool:
    return bool(options.get("zero_interference")) or "cross_links" in options


def _read(file: ArrayFile, form: Format, options: dict[str, Any]) -> Setups:
    check_version(file, len(form.added) + 1)
    stored: dict[str, np.ndarray] = {}
    if form is GAINS and (own := file.find(file.anchor)) and own.alias:
        options, stored[file.anchor] = read_own_gains(file, options, _may_lack(options))
    layouts = dict(zip(form.links, parse_axes(options.get("axes")), strict=True))
    if form is GAINS:
        refuse_lacking(options)
        check_axes_of_gains(layouts.values())
    elif file.find("subbands"):
        layouts |= {key: layout.with_subcarriers() for key, layout in layouts.items() if file.find(key)}
    if stray := [name for name in options if name not in form.suppliable + LINK_OPTIONS]:
        raise ValueError(f"`{stray[0]}=...` does not apply to a file of {form.holds}")
    entries = {key: options[key] for key in form.suppliable if key in options}
    variables, shapes = _find_links(file, form, layouts, options)
    layout, shape, serving = layouts[form.links[0]], shapes[form.links[0]], file.require(file.anchor)
    notes = []
    if "uplink_fraction" in options:
        share = check_number("uplink_fraction", options["uplink_fraction"], 0, 1)
        entries["uplink"] = np.arange(shape[0]) < math.floor(share * shape[0] + 0.5)
        if serving.alias and not serving.axes and shape[0] > shape[1]:  # no `uplink` bears out the order
            notes.append(
                f"{serving.name} is read as {shape[0]} UEs and only {shape[1]} APs: check `axes=...`"
            )
    notes += [f"{key} is replaced by the value given" for key in entries if file.find(key)]
    count, setups = (
        layout.subcarriers(serving.name, serving.shape),
        layout.setups(serving.name, serving.shape),
    )
    for key, spellings in variables.items():
        for name, variable in spellings.items():
            if SETUP in layouts[key].names and (found := layouts[key].setups(name, variable.shape)) != setups:
                raise ValueError(f"{variable.name} has {found} setups, and {serving.name} has {setups}")
            if name not in stored:
                stored[name] = file.read(variable, MOST_ENTRIES)
    missing = [key for key in shapes if key not in variables]
    entries |= {key: np.broadcast_to(0.0, shapes[key]) for key in missing}
    most_entries = setups * max(3 * MAX_AP_ANTENNAS, count * max(map(math.prod, shapes.values())))
    for key in (key for key in (*form.required, *form.optional) if key not in entries):
        is_required = key in form.required
        entry = file.require(key, f": add it, or pass `{key}=...`") if is_required else file.find(key)
        if entry is not None and (entry.size or is_required):
            entries[key] = _tidy(key, file.read(entry, most_entries), layouts)
    units = units_of(variables, options) if form is GAINS or "gain_unit" in options else {}
    if form is GAINS:
        refuse_lacking(entries)
        entries["noise_w"] = check_power("noise_w", scalar("noise_w", entries["noise_w"]))
        if serving.alias:
            notes += check_unit(serving.name, stored[file.anchor], units[file.anchor], entries["noise_w"])
    origins = dict(parse_stand_ins(entries.get("stand_ins", ()), form))
    entries["stand_ins"] = tuple((origins | dict.fromkeys(missing, TAKEN_AS_ZERO)).items())
    notes += notes_on_unread(file, form, stored if form is CHANNELS else {}, (*shape, count), options)
    if options.get("zero_interference") and not missing:
        notes.append("`zero_interference=True` changes nothing, since the file has both cross-links")
    if form is CHANNELS and not layout.names and (doubt := doubt_about_axes(stored)):
        notes.append(doubt)
    varying = {
        key: stack
        for key, nodes in (("uplink", shape[0]), ("ue_positions", shape[0]), ("ap_positions", shape[1]))
        if (stack := layout.by_setup(entries.get(key), nodes, setups)) is not None
    }
    if setups > 1 and "cross_links" in options and "ue_positions" in entries.keys() - varying.keys():
        notes.append(
            f"all {setups} setups have the same ue_positions. If those are only the last setup's, cross-links that "
            "are drawn from them fit no other"
        )

    def contents(setup: int) -> Contents:
        own = entries | {key: stack[setup] for key, stack in varying.items()}
        for key, spellings in variables.items():
            arranged = {name: layouts[key].arrange(name, stored[name], setup) for name in spellings}
            own[key] = _linear_gains(key, arranged, units, own["noise_w"]) if form is GAINS else arranged[key]
        used = _used_subcarriers(own[form.links[0]])
        nulls = f"{count - len(used)} of {count} subcarriers are left out, since h_ue_ap is all zero there"
        taken = evenly_spaced(options.get("subbands", len(used)), used, shape)
        first, *others = (of_subcarrier(own, index, count) for index in taken)
        further = tuple({key: value for key, value in one.items() if value is not own[key]} for one in others)
        return Contents(form, first, notes + [nulls] * (len(used) < count), tuple(missing), further)

    return Setups(range(setups) if layout.setup is None else range(layout.setup, layout.setup + 1), contents)


def _used_subcarriers(serving: np.ndarray) -> list[int]:
    """All but the null ones, such as guards and DC. If no link exists at all, none stands out as null."""
    is_used = np.atleast_1d(serving.any(axis=(0, 1, 2, 3)) if serving.ndim > 4 else True)
    return np.flatnonzero(is_used | ~is_used.any()).tolist()


def evenly_spaced(wanted: ArrayLike, used: list[int], shape: tuple[int, ...]) -> list[int]:
    """The subcarriers at the centres of so many equal parts of the `used` ones."""
    if (parts := check_count("subbands", wanted)) > len(used):
        raise ValueError(
            f"`subbands=...` is {parts}, and the file has {len(used)}, without any null ones. `axes=...` names an "
            "axis of subcarriers, as in ap,ue,subcarrier"
        )
    check_subbands(parts, shape)
    return [used[(2 * part + 1) * len(used) // (2 * parts)] for part in range(parts)]


def of_subcarrier(entries: dict[str, Any], index: int, count: int) -> dict[str, Any]:
    """The entries of one among `count` subcarriers. Links and errors without an axis for them hold for all."""
    found = dict(entries)
    for key in (key for key, axis in _BAND_AXIS.items() if np.ndim(entries.get(key, 0)) == axis + 1):
        if (length := np.shape(entries[key])[-1]) not in (1, count):
            raise ValueError(f"{key} has {length} subcarriers, and the network has {count}")
        found[key] = np.asanyarray(entries[key])[..., index % length]
    return found


def parse_bits(name: str, text: str) -> np.ndarray:
    digits = text.replace(",", "").replace(" ", "")
    if not digits or set(digits) - {"0", "1"}:
        raise ValueError(f"{name} must be a row of 0 and 1, such as 0110, got {text!r}")
    return np.array([digit == "1" for digit in digits])


def _find_links(
    file: ArrayFile, form: Format, layouts: dict[str, Axes], options: dict[str, Any]
) -> tuple[dict[str, dict[str, Variable]], dict[str, tuple[int, ...]]]:
    """The links that the file has, unread, by key and by spelling; and the shapes that all three need."""
    name, layout = file.anchor, layouts[form.links[0]]
    serving = file.require(name, _or_in_decibels(form, name) + _NAME_IT)
    name = serving.name if serving.alias else name
    ues, aps, m, n = shape = layout.shape(name, serving.shape)
    if not serving.size:
        raise ValueError(f"{name} is empty: its shape is {serving.shape}")
    found = f"{name} has shape {serving.shape}, which means {ues} UEs and {aps} APs"
    found += f" as (K, L, M, N) = {shape}" * (form is CHANNELS)
    advice = "Check `axes=...`" if layout.names else form.advice
    if form is GAINS and m * n > 1:
        raise ValueError(f"{name} has shape {serving.shape}, and must have one gain for each link. {advice}")
    directions = np.asarray(options["uplink"], object) if "uplink" in options else file.find("uplink")
    sizes = (ues, ues * layout.setups(name, serving.shape) if "uplink" not in options else ues)
    if directions is not None and directions.size not in sizes and "uplink_fraction" not in options:
        count = f"uplink has {directions.size} entries"
        needs = f", and needs a 0 or 1 for each UE of the {ues}, not their indices."
        bits = file.read(directions, MOST_ENTRIES) if isinstance(directions, Variable) else directions
        if not np.isin(bits, (0, 1)).all():
            raise ValueError(count + needs)
        question = f": is {name} transposed?" if directions.size == aps else needs
        raise ValueError(f"{found}, but {count}{question} {advice}")
    try:
        check_size(aps, ues, *shape[2 : form.axes])
    except ValueError as error:
        raise ValueError(f"{found}: {error}. {advice}") from None
    shapes = dict(zip(form.links, link_shapes(shape), strict=True))
    variables: dict[str, dict[str, Variable]] = {}
    for key, wanted in shapes.items():
        spellings = {name: variable for name in form.spellings(key) if (variable := file.find(name))}
        if _may_lack(options) and not any(variable.size for variable in spellings.values()):
            continue
        if not spellings:
            file.require(key, _or_in_decibels(form, key) + _STAND_IN_ADVICE)
        for name, variable in spellings.items():
            is_too_deep = not layouts[key].names and sum(length > 1 for length in variable.shape) > 4
            if is_too_deep or layouts[key].shape(name, variable.shape) != wanted:
                raise ValueError(
                    f"{found}, so {name} should have shape {wanted[: form.axes]}, but it has "
                    f"{variable.shape}. {CROSS_ADVICE if layout.names else advice}"
                )
        variables[key] = spellings
    if layouts[form.links[1]].names and len(variables) == 1:
        raise ValueError("`axes=...` names the axes of cross-links, and the file has none")
    return variables, shapes


def _linear_gains(
    key: str, spellings: dict[str, np.ndarray], units: dict[str, str], noise_w: float
) -> np.ndarray:
    """A link's gains from the file's arrays `key` and `key_db`, of which it may have either or both."""
    found = [
        GAIN_UNITS[units[name]].linear(gain_matrix(name, array).astype(np.float64), noise_w)
        for name, array in spellings.items()
    ]
    if len(found) > 1:
        agree = np.isclose(found[0], found[1], rtol=1e-4, atol=0)
        if key != "gain_ue_ap":
            np.fill_diagonal(agree, True)
        if not agree.all():
            raise ValueError(f"{key} and {key}_db differ: keep one")
    return found[0]


def _or_in_decibels(form: Format, key: str) -> str:
    return f", and so is {key}_db" * (form is GAINS)


def _tidy(key: str, values: np.ndarray, layouts: dict[str, Axes]) -> Any:
    """Text comes as bytes or padded, depending on who wrote it."""
    if key == "reciprocity" and values.size == 1 and values.dtype.kind in "SU":
        return str(values.astype(str).item()).strip().lower()
    if key.startswith("error_") and key.replace("error", "h") in layouts:
        return layouts[key.replace("error", "h")].arrange_errors(values)
    return values
