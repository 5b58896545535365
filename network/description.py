"""A scenario in plain words."""

from typing import Any

from ..support.arrays import Reals
from .laws import PAPERS_LAW, law_name
from .radios import RATE_WORDS
from .scenario_checks import counts_from_ground

# The fields that are mentioned only if they differ from Table 1.
DEPARTURES = {
    "path_loss_at_1m_db": "a loss of {:g} dB at 1 m",
    "path_loss_exponent": "a path loss exponent of {:g}",
    "shadowing_std_db": "shadowing of {:g} dB",
    "blockage_probability": "a chance of {:g} that a link is blocked",
    "angular_spread_deg": "an angular spread of {:g} degrees",
    "antenna_spacing": "antennas {:g} wavelengths apart",
    "noise_dbm": "noise of {:g} dBm",
    "bandwidth_hz": "a bandwidth of {:,.0f} Hz",
    "subbands": "{} sub-bands",
    "delay_spread_ns": "a delay spread of {:g} ns",
    "fronthaul_bits": "a fronthaul of {:g} bits",
    "ue_power_control": "UE power control",
    "ap_isolation_db": "{:g} dB of isolation between APs",
    **RATE_WORDS,
}


def describe_scenario(
    scenario: Any, changed: dict[str, Any], ap_heights: Reals, ue_heights: Reals, origin: tuple[float, float]
) -> str:
    """Of a `Scenario` with these `changed` fields and values of z, whose area begins at this point of its layout."""
    placement = {"grid": "on a grid", "random": "at random places"}[scenario.ap_placement]
    placement = placement if scenario.ap_positions is None else "at given positions"
    width, depth, wraps = scenario.area
    ues = f"and UEs {_range(ue_heights)} m high" if counts_from_ground(vars(scenario)) else "above the UEs"
    law = f"the law {law_name(scenario.propagation)} at {scenario.carrier_ghz:g} GHz"
    details = [f"APs {_range(ap_heights)} m {ues}"]
    details += [DEPARTURES[name].format(value) for name, value in changed.items()]
    moved = (
        " The origin is moved to bring the layout into the area: its point "
        f"({origin[0]:.10g}, {origin[1]:.10g}) is now (0, 0)."
    )
    return (
        f"{_nodes(scenario.num_aps, 'AP', scenario.ap_antennas, scenario.ap_power_w)}, {placement}, serve "
        f"{_nodes(scenario.num_ues, 'UE', scenario.ue_antennas, scenario.ue_power_w)}, "
        + "at given positions, "
        * (scenario.ue_positions is not None)
        + f"{scenario.num_uplink_ues} of them in uplink, in {width:g} × {depth:g} m{' with wrap-around' * wraps}. "
        "Links follow "
        + ("the paper's log-distance law" if scenario.propagation == PAPERS_LAW else law)
        + f", with {', '.join(details[:-1])}{', and ' * (len(details) > 1)}{details[-1]}."
        + moved * any(origin)
    )


def _range(values: Reals) -> str:
    return " to ".join(dict.fromkeys(f"{value:g}" for value in (values.min(), values.max())))


def _nodes(count: int, kind: str, antennas: int, power_w: float) -> str:
    return f"{count} {kind}{'s' * (count > 1)} of {power_w:g} W with {antennas} antenna{'s' * (antennas > 1)}"
