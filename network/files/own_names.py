"""The options `variable` and `gain_unit`, for gains that have their owner's name and unit. Nothing is guessed."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...support.checks import check_choice, spelt_as
from ..coercion import numbers
from ..units import LARGEST_REAL_NOISE_W
from .arrays import MOST_ENTRIES, ArrayFile
from .axes import parse_axes
from .formats import CHANNELS, GAINS
from .variables import UNNAMED, Variable, listing

_USUAL_NOISE_W = 4e-13
_KEYS = tuple(dict.fromkeys(key for form in (GAINS, CHANNELS) for key in form.keys))


class GainUnit(NamedTuple):
    meaning: str
    sign_in_db: int = 0  # 0 for linear values
    noise_unit_w: float | None = None  # of the noise by which the gains are divided

    def linear(self, values: np.ndarray, noise_w: float) -> np.ndarray:
        """The plain power gains."""
        with np.errstate(over="ignore"):
            gains = 10 ** (self.sign_in_db * values / 10) if self.sign_in_db else values
            return gains * (noise_w / self.noise_unit_w) if self.noise_unit_w else gains


GAIN_UNITS = {
    "linear": GainUnit("power gains such as 1e-10, as in BETAA"),
    "db": GainUnit("gains such as -100", 1),
    "loss-db": GainUnit("losses such as 100", -1),
    "db-over-noise-mw": GainUnit("the gain in dB minus the noise in dBm, as in gainOverNoisedB", 1, 1e-3),
    "db-over-noise-w": GainUnit("the gain in dB minus the noise in dBW", 1, 1.0),
    "linear-over-noise-mw": GainUnit("the gain divided by the noise in milliwatts", 0, 1e-3),
    "linear-over-noise-w": GainUnit("the gain divided by the noise in watts", 0, 1.0),
}


def _parse_names(value: object, serving: str) -> dict[str, str]:
    """The file's name for each key, from a dict or from text such as "beta,ap_positions=APs"."""
    if isinstance(value, str):
        items = [item.rpartition("=") for item in value.split(",")]
        pairs = [(key.strip().lower() or serving, name.strip()) for key, _, name in items]
    elif isinstance(value, Mapping) and all(isinstance(name, str) for name in value.values()):
        pairs = list(value.items())
    else:
        raise ValueError(f"variable must be a name in the file, such as 'BETAA', got {value!r:.60}")
    names = {check_choice("key in `variable=...`", key, _KEYS): name for key, name in pairs}
    if len(names) < len(pairs):
        raise ValueError(
            "`variable=...` has two names for one key. Give all but the first with their key, as in "
            "BETAA,ap_positions=AP,ue_positions=UE"
        )
    return names


def with_own_names(variables: list[Variable], value: object, serving: str) -> list[Variable]:
    """The variables, with the named ones in place of any that have these keys. A file's only array needs no name."""
    names = {} if value is None else _parse_names(value, serving)
    if not names and [variable.name for variable in variables] == [UNNAMED]:
        names = {serving: UNNAMED}
    named = [_find(variables, name)._replace(alias=key) for key, name in names.items()]
    taken, replaced = {one.path for one in named}, {key.removesuffix("_db") for key in names}
    return named + [
        one for one in variables if one.path not in taken and one.key.removesuffix("_db") not in replaced
    ]


def _find(variables: list[Variable], name: str) -> Variable:
    found = [one for one in variables if one.name == name] or [
        one for one in variables if name.lower() in (one.name.lower(), one.key) or one.name == UNNAMED
    ]
    if len(found) == 1:
        return found[0]
    cause = "fits more than one" if found else "is none of the file's variables"
    raise ValueError(f"`variable=...` {name!r} {cause}: {listing(found or variables)}")


def _fitting_units(array: np.ndarray, noise_w: float = _USUAL_NOISE_W) -> list[str]:
    """Those in which these values could be the gains between the UEs and the APs of a real network."""
    values = array.flat[:: array.size // 100_003 + 1].astype(np.float64)
    values = values[~np.isnan(values)]
    finite = values[np.isfinite(values)]
    if not finite.any():
        return []
    # Values in dB that are all positive are tens, and lie close together.
    is_linear = values.min() >= 0 and not max(10, finite.max() / 5) < np.median(finite)
    if not is_linear and np.ptp(np.quantile(np.unique(finite), [0.25, 0.75], method="nearest")) > 100:
        return []  # as distances are spread, and no losses
    # A path of 1 m loses more than 30 dB. Beside a noise on a scale of its own, only the SNR tells.
    strongest = 1e-3 if noise_w <= LARGEST_REAL_NOISE_W else 1e10 * noise_w

    def fits(unit: GainUnit) -> bool:
        if is_linear == bool(unit.sign_in_db):
            return False
        gains = unit.linear(values, noise_w)
        strong = np.quantile(gains[gains > 0], 0.99, method="lower") if gains.any() else 0.0
        return noise_w / 100 < float(strong) < strongest

    return [name for name, unit in GAIN_UNITS.items() if fits(unit)]


def _range(name: str, array: np.ndarray) -> str:
    finite = array[np.isfinite(array)]
    return f"{name} has values from {finite.min():.3g} to {finite.max():.3g}" if finite.size else name


def _choices(units: Collection[str]) -> str:
    return "".join(f"\n    {name}: {GAIN_UNITS[name].meaning}" for name in units)


def check_unit(name: str, array: np.ndarray, unit: str, noise_w: float) -> list[str]:
    """Refuse a unit that the values rule out, if another one fits. Returns notes on what they cannot rule out."""
    if (fitting := _fitting_units(array, noise_w)) and unit not in fitting:
        raise ValueError(
            f"{_range(name, array)}, which no real network has with `gain_unit=...` {unit} and a noise of "
            f"{noise_w:g} W. Check `variable=...` and `noise_w=...`, or take one of these units:{_choices(fitting)}"
        )
    if not fitting:
        return [
            f"{_range(name, array)}, which fit no `gain_unit=...`: check `variable=...` and `noise_w=...`"
        ]
    if name.lower().endswith("gainovernoisedb") and unit != "db-over-noise-mw":
        return [f"{name} is read with `gain_unit=...` {unit}, and that name usually means db-over-noise-mw"]
    return []


def units_of(variables: dict[str, dict[str, Variable]], options: dict[str, Any]) -> dict[str, str]:
    """Of the arrays of gains. The project's keys say their own, and `gain_unit` that of the user's variables."""
    by_name = {name: variable for spellings in variables.values() for name, variable in spellings.items()}
    own = [name for name, variable in by_name.items() if variable.alias in GAINS.links]
    if own and "gain_unit" not in options:
        raise ValueError(
            f"`gain_unit=...` must say the unit of {by_name[own[0]].name}: {', '.join(GAIN_UNITS)}"
        )
    if not own and "gain_unit" in options:
        raise ValueError(
            f"`gain_unit=...` is for gains that `variable=...` names, and "
            f"the key {next(iter(by_name))} has its own unit"
        )
    usual = {name: "db" if name.endswith("_db") else "linear" for name in by_name}
    return usual | {
        name: check_choice("gain_unit", spelt_as(options["gain_unit"], GAIN_UNITS), GAIN_UNITS)
        for name in own
    }


def read_own_gains(
    file: ArrayFile, options: dict[str, Any], may_lack: bool
) -> tuple[dict[str, Any], np.ndarray]:
    """The options and the array, for gains whose name says nothing of their axes, and perhaps of their unit."""
    serving = file.require(file.anchor)
    array = numbers(serving.name, file.read(serving, MOST_ENTRIES), "iufc")
    if array.dtype.kind == "c":
        raise ValueError(
            f"{serving.name} is complex, and a gain is the mean of |h|². Channels have the key h_ue_ap, and "
            "`variable=...` gives them another name, as in h_ue_ap=H"
        )
    options = {"axes": serving.axes} | options
    order = ",".join(name for name in parse_axes(options["axes"])[0].names if name in ("ap", "ue"))
    if serving.axes not in ("", order):
        raise ValueError(f"by its labels the axes are {serving.axes}, and `axes=...` says {order}")
    is_said = {key: key in options or file.find(key) for key in GAINS.required} | {
        "gain_unit": "gain_unit" in options or file.anchor.endswith("_db"),
        "axes": order,
        "cross_links": may_lack or all(any(map(file.find, GAINS.spellings(key))) for key in GAINS.links),
    }
    is_said["uplink"] = is_said["uplink"] or "uplink_fraction" in options
    _ask_what_is_open(serving, array, [key for key, said in is_said.items() if not said])
    return options, array


def _ask_what_is_open(variable: Variable, array: np.ndarray, open_keys: Collection[str]) -> None:
    """One message for all that must still be said about such gains, so that the next command can be right."""
    if not open_keys:
        return
    questions = {
        "axes": "the order of its axes:" + _orders(array.shape),
        "uplink": "a 1 for each UE that sends and a 0 for each that receives, as in 0110; or `uplink_fraction=...`",
        "noise_w": "the noise in watts, such as 4e-13 for -94 dBm; for gains over the noise, that noise",
        "ap_power_w": "an AP's power in watts",
        "ue_power_w": "a UE's power in watts",
        "ap_antennas": "the antennas of an AP",
        "cross_links": (
            "the gains between APs and between UEs: one for all, as in gain_db=-110, or a law that draws them from "
            "the positions; or `zero_interference=True`"
        ),
    }
    if "gain_unit" in open_keys:
        fitting = _fitting_units(array)
        verdict = "so it may be" if fitting else "which hardly look like gains. The units are"
        unit = f"its unit. {_range('It', array)}, {verdict}:{_choices(fitting or GAIN_UNITS)}"
        questions = {"gain_unit": unit} | questions
    asked = "".join(f"\n  `{key}=...`: {text}" for key, text in questions.items() if key in open_keys)
    raise ValueError(f"to read {variable.name} as gains, say what the file does not:{asked}")


def _orders(shape: tuple[int, ...]) -> str:
    words = {"ap": "APs", "ue": "UEs", "setup": "setups"}
    shape = shape + (1, 1)[len(shape) :]
    if len(shape) > 3:
        return f" its shape is {shape}, so name ap, ue and perhaps setup, and give any other an index, as in band=0"
    orders = ["ap,ue", "ue,ap"]
    if len(shape) == 3:
        orders = [f"{order},setup" for order in orders] + [f"setup,{order}" for order in orders]
    return "".join(
        f"\n    {order}: "
        + ", ".join(f"{length} {words[name]}" for name, length in zip(order.split(","), shape, strict=True))
        for order in orders
    )
