"""The settings of the radios, which a scenario hands to its networks, a file holds, and an option supplies.

A new setting needs a row in `EXTRAS`, and a field in `Scenario`, `Mixture` and `Channels`. It also needs a field in
`Gains`, or else a row in `LACKING`.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ..support.checks import check_choice, check_flag, check_number, check_power, spelt_as
from .coercion import check_count, scalar
from .links import ERRORS

Check = Callable[[str, Any], object]  # from a field's name and the value given to the value that is kept


def _check_bits(name: str, bits: object) -> float | None:
    """A fronthaul's bits need not be whole, since they are a capacity over a bandwidth."""
    return None if bits is None else check_number(name, check_number(name, bits, positive=True), 0.1, 128)


def _check_max_rate(name: str, rate: object) -> float | None:
    if rate is not None and check_number(name, rate, positive=True) > 100:
        raise ValueError(f"{name} is in bit/s/Hz, such as 7.4 for 256-QAM, got {rate!r}")
    return None if rate is None else check_number(name, rate, 0.01, 100)


# The end of the 256-QAM table of 3GPP TS 38.214, and a gap that fits its codes at 10% block errors.
NAMED_RADIOS = {"nr": {"max_rate": 7.4063, "rate_gap_db": 2.5}}
POWERS: dict[str, Check] = dict.fromkeys(("noise_w", "ap_power_w", "ue_power_w"), check_power)
# What the paper's radios lack. A network's file has one of these only if it differs from its default.
EXTRAS: dict[str, Check] = {
    "fronthaul_bits": _check_bits,
    "ue_power_control": check_flag,
    "max_rate": _check_max_rate,
    "rate_gap_db": lambda name, gap: check_number(name, gap, 0, 30),
    "streams": check_count,
}
RADIOS = POWERS | EXTRAS
RATE_WORDS = {
    "max_rate": "a highest rate of {:g} bit/s/Hz",
    "rate_gap_db": "a gap of {:g} dB to Shannon's rate",
    "streams": "up to {} streams for each UE",
}

# What `Channels` may have and the model of local beams has not: the one value that is harmless, and why.
LACKING = {
    "ue_antennas": (1, "their UEs have one antenna"),
    "fronthaul_bits": (None, "their fronthaul is ideal"),
    "ue_power_control": (True, "they always control the UEs' powers"),
    "streams": (1, "their UEs have one stream"),
    "subbands": (1, "they average over the fading, so all sub-bands are alike to them"),
    "data_share": (1, "their own pilots decide how much time is left"),
    **dict.fromkeys(ERRORS, (None, "their own pilots decide the estimation errors")),
}


def refuse_lacking(given: Mapping[str, Any]) -> None:
    for name, (harmless, reason) in LACKING.items():
        value = given.get(name)
        if value is not None and (harmless is None or scalar(name, value) != harmless):
            raise ValueError(f"`{name}=...` does not apply to mean gains and local beams: {reason}")


def named_radio(name: object) -> dict[str, Any]:
    """The settings that `radio` stands for."""
    if name is None:
        return {}
    return NAMED_RADIOS[check_choice("radio", spelt_as(name, NAMED_RADIOS), NAMED_RADIOS)]


def with_named_radio(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not None, with `radio` replaced by what it stands for. A setting beside it wins."""
    named = {name: value for name, value in options.items() if value is not None}
    return named_radio(named.pop("radio", None)) | named


def check_streams(streams: int, ue_antennas: int) -> None:
    if streams > ue_antennas:
        raise ValueError(
            f"`streams=...` is {streams}, and a UE needs as many antennas, but has {ue_antennas}"
        )


def rate_limits(network: Any) -> tuple[float, float]:
    """As kernels take them: the highest rate in nats, which may be infinite, and the gap as a factor."""
    return (network.max_rate or math.inf) * math.log(2), 10 ** (network.rate_gap_db / 10)


def has_real_rates(network: Any) -> bool:
    """Whether a stream's rate is other than Shannon's."""
    return network.max_rate is not None or network.rate_gap_db > 0
