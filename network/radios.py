"""The settings of the radios, which a scenario hands to its networks, a file holds, and an option supplies.

A new setting needs a row in `EXTRAS`, and a field in `Scenario`, `Mixture` and `Channels`. It also needs a field in
`Gains`, or else a row in `LACKING`.
"""

from collections.abc import Callable, Mapping
from typing import Any

from ..support.checks import check_flag, check_number, check_power
from .coercion import scalar
from .links import ERRORS

Check = Callable[[str, Any], object]  # from a field's name and the value given to the value that is kept


def _check_bits(name: str, bits: object) -> float | None:
    """A fronthaul's bits need not be whole, since they are a capacity over a bandwidth."""
    return None if bits is None else check_number(name, check_number(name, bits, positive=True), 0.1, 128)


POWERS: dict[str, Check] = dict.fromkeys(("noise_w", "ap_power_w", "ue_power_w"), check_power)
# What the paper's radios lack. A network's file has one of these only if it differs from its default.
EXTRAS: dict[str, Check] = {"fronthaul_bits": _check_bits, "ue_power_control": check_flag}
RADIOS = POWERS | EXTRAS

# What `Channels` may have and the model of local beams has not: the one value that is harmless, and why.
LACKING = {
    "ue_antennas": (1, "their UEs have one antenna"),
    "fronthaul_bits": (None, "their fronthaul is ideal"),
    "ue_power_control": (True, "they always control the UEs' powers"),
    "data_share": (1, "their own pilots decide how much time is left"),
    **dict.fromkeys(ERRORS, (None, "their own pilots decide the estimation errors")),
}


def refuse_lacking(given: Mapping[str, Any]) -> None:
    for name, (harmless, reason) in LACKING.items():
        value = given.get(name)
        if value is not None and (harmless is None or scalar(name, value) != harmless):
            raise ValueError(f"`{name}=...` does not apply to mean gains and local beams: {reason}")
