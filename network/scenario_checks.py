"""What the fields of a `Scenario` may be, and which of them have no effect beside the others."""

import math
from typing import Any

from ..support.checks import check_choice, check_flag, check_integer, check_number, spelt_as
from .coercion import check_count
from .laws import LAWS, PAPERS_LAW, check_carrier, find_law, law_name
from .limits import ISOLATION_RANGE_DB, MAX_SNR_DB
from .radios import RADIOS, Check, check_streams, named_radio

PLACEMENTS = ("grid", "random")


class _NoGap(float):
    """The default of 0, which gives way to the gap of a named radio. A 0 that the user gave does not."""


NO_GAP: float = _NoGap(0.0)


def _between(lowest: float, highest: float, positive: bool = False) -> Check:
    return lambda name, value: check_number(name, value, lowest, highest, positive=positive)


_COUNTS = ("num_aps", "num_ues", "ap_antennas", "ue_antennas")
_OPTIONAL = ("area_depth", "rate_gap_db", "delay_spread_ns")
_CHECKS: dict[str, Check] = {
    **dict.fromkeys(_COUNTS, lambda name, value: check_integer(name, value, 1)),
    **RADIOS,
    "subbands": check_count,
    "ap_placement": lambda name, value: check_choice(name, spelt_as(value, PLACEMENTS), PLACEMENTS),
    "wrap_around": check_flag,
    **dict.fromkeys(("area_side", "area_depth"), _between(0, 1e6, positive=True)),
    **dict.fromkeys(("ap_height", "ue_height"), _between(0, 1e6)),
    **dict.fromkeys(("uplink_fraction", "blockage_probability"), _between(0, 1)),
    "antenna_spacing": _between(0, 100, positive=True),
    "bandwidth_hz": _between(0, 1e12, positive=True),
    "delay_spread_ns": _between(0, 1e9),
    "path_loss_at_1m_db": _between(0, 200),
    "path_loss_exponent": _between(0, 10),
    "shadowing_std_db": _between(0, 30),
    "angular_spread_deg": _between(0, 180),
    "noise_dbm": _between(-200, 30),
    "ap_isolation_db": _between(*ISOLATION_RANGE_DB),
}


def check_fields(values: dict[str, Any]) -> None:
    """Put checked values in place of those given, but for the layouts."""
    if isinstance(values["rate_gap_db"], _NoGap):
        values["rate_gap_db"] = None
    values |= {name: value for name, value in named_radio(values["radio"]).items() if values[name] is None}
    for name, check in _CHECKS.items():
        if name in values and (name not in _OPTIONAL or values[name] is not None):
            values[name] = check(name, values[name])
    if values["rate_gap_db"] is None:
        values["rate_gap_db"] = NO_GAP
    check_streams(values["streams"], values["ue_antennas"])
    values["propagation"] = spelt_as(values["propagation"], LAWS)
    law = find_law("propagation", values["propagation"])
    values["carrier_ghz"] = check_carrier(values["carrier_ghz"], law)
    has_carrier = values["propagation"] != PAPERS_LAW
    if values["subbands"] > 1 and has_carrier and values["bandwidth_hz"] > values["carrier_ghz"] * 1e9:
        raise ValueError("`bandwidth_hz=...` must be below the carrier, around which the sub-bands lie")
    power_dbm = 10 * math.log10(max(values["ap_power_w"], values["ue_power_w"])) + 30
    snr_db = power_dbm - values["path_loss_at_1m_db"] - values["noise_dbm"]
    if snr_db + 4 * values["shadowing_std_db"] - min(values["ap_isolation_db"], 0) > MAX_SNR_DB:
        raise ValueError(
            f"the powers, noise_dbm, shadowing and ap_isolation_db give SNRs above {MAX_SNR_DB:g} dB at 1 m"
        )


def counts_from_ground(values: dict[str, Any]) -> bool:
    """Whether z does. The paper knows only the APs' height above the UEs, so there the UEs have z = 0."""
    return (
        values["propagation"] != PAPERS_LAW
        or _has_heights(values, "ap_positions")
        or _has_heights(values, "ue_positions")
    )


def _has_heights(values: dict[str, Any], layout: str) -> bool:
    return values[layout] is not None and len(values[layout][0]) == 3


def unused_fields(values: dict[str, Any]) -> dict[str, str]:
    """The fields that have no effect beside the others, and why."""
    law = values["propagation"]
    by_law = f"the law {law_name(law)}"
    if law == PAPERS_LAW:
        unused = {"carrier_ghz": f"{by_law}: choose another with `propagation=...`"}
    else:
        unused = dict.fromkeys(("path_loss_at_1m_db", "path_loss_exponent", "shadowing_std_db"), by_law)
    if law == "free-space":
        unused |= dict.fromkeys(
            ("angular_spread_deg", "delay_spread_ns"), f"{by_law}, which has no scattering"
        )
    elif values["subbands"] == 1:
        unused["delay_spread_ns"] = "one sub-band: ask for more with `subbands=...`"
    if not counts_from_ground(values):
        unused["ue_height"] = f"{by_law}, in which only `ap_height=...` counts"
    if values["ap_positions"] is not None:
        unused["ap_placement"] = "a layout in `ap_positions=...`"
    if _has_heights(values, "ap_positions"):
        unused["ap_height"] = "a layout that has heights of its own"
        if _has_heights(values, "ue_positions"):
            unused["ue_height"] = "UEs that have heights of their own"
    if values["ue_directions"] is not None:
        unused["uplink_fraction"] = "UEs whose directions are given"
    return unused
