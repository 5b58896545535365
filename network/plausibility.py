"""The one check of whether positions, heights and powers are believable, whatever they come from.

A value in another unit or from another origin is still a number, so it would give wrong rates in silence. What no
law can work with is refused. What is only unlikely gets a doubt, which is a sentence for a warning.
"""

import math
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Reals
from .links import Area
from .propagation import UE_HEIGHT_M, Propagation
from .units import LARGEST_REAL_NOISE_W, doubt_about_units

PILOT_POWER_W = 0.1  # the default
# For each quantity its usual range, and what a value outside of it may be.
_USUAL = {
    "ap_power_w": (1e-5, 10, "W", "in dBm or mW"),
    "ue_power_w": (1e-5, 2, "W", "in dBm or mW"),
    "noise_w": (1e-17, 1e-10, "W", "in mW, or for 1 Hz of the band"),
    "noise_dbm": (-140, -70, "dBm", "in watts, or for 1 Hz of the band, or the noise figure alone"),
    "carrier_ghz": (0.01, 300, "GHz", "in MHz"),
    "carrier_hz": (1e7, 3e11, "Hz", "in GHz or MHz"),
    "bandwidth_hz": (1e4, 1e11, "Hz", "in MHz"),
    "delay_spread_ns": (0.1, 1e6, "ns", "in seconds or µs"),
    "path_loss_at_1m_db": (0, 100, "dB", "the loss at 1 km"),
    "antenna_spacing": (0.1, 100, "wavelengths", "in metres"),
    "angular_spread_deg": (1, 180, "degrees", "in radians"),
}
_MACRO_POWERS_W = (20, 40, 60, 80)  # usual outdoors, where 30 or 46 is still more likely in dBm
_TOO_SMALL = "which looks like degrees or kilometres: they must be in metres"
_TOO_LARGE = "which looks like centimetres or millimetres: lengths must be in metres"
_FROM_GROUND = "z must be in metres above the ground, and not above sea level"
_HIGHEST_GROUND_FLOOR_M, _LOWEST_MAST_M = 4, 6
_ANY_LAW = Propagation()


class Site(NamedTuple):
    """What is known of where a network stands."""

    aps: Reals | None  # (L, 3)
    ues: Reals | None  # (K, 3)
    law: Propagation | None = None  # if it draws links from these positions
    area: Area | None = None  # only a scenario has one
    scatters_ues: bool = False  # over the area. Then `ues` has one row, for their height.

    def nodes(self) -> dict[str, Reals]:
        named = {"ap_positions": self.aps, "ue_positions": self.ues}
        return {name: places for name, places in named.items() if places is not None}


def warn_of(doubts: Iterable[str]) -> None:
    """From one place, so that Python shows a doubt once, however many copies of a scenario are made."""
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=1)


def doubts_about_values(**values: Any) -> Iterator[str]:
    """Of those among these values that have a usual range."""
    if values.get("propagation") == "street" and values.get("ap_power_w") in _MACRO_POWERS_W:
        del values["ap_power_w"]
    for name, (lowest, highest, unit, others) in _USUAL.items():
        value = values.get(name, lowest)
        if value is None or (value == 0 and name in ("angular_spread_deg", "delay_spread_ns")):
            continue
        if not lowest <= value <= highest:
            yield f"{name} is {value:g}, and {lowest:g} to {highest:g} {unit} is usual: is it {others}?"


def doubts_about_network(network: Any, law: Propagation | None = None) -> Iterator[str]:
    """Of some `Channels` or `Gains`, whose missing links the `law` has drawn."""
    is_physical = network.noise_w <= LARGEST_REAL_NOISE_W  # or else the powers are on a scale of their own
    if is_physical:
        has_masts = network.ap_positions is not None and network.ap_positions[:, 2].max() >= _LOWEST_MAST_M
        powers = {"ap_power_w": network.ap_power_w, "ue_power_w": network.ue_power_w}
        yield from doubts_about_values(**powers, propagation="street" if has_masts else None)
    about_gains = doubt_about_units(network)
    if is_physical and not about_gains:
        yield from doubts_about_values(noise_w=network.noise_w)
    site = Site(network.ap_positions, network.ue_positions, law)
    yield from (doubts := list(doubts_about_site(site)))
    if about_gains:
        yield about_gains
    elif is_physical and not doubts and len(site.nodes()) == 2:
        yield from _doubts_about_distances(network)


def check_pilots(pilot_power_w: float, ue_power_w: float) -> None:
    """Warn if the pilots are on another scale than the UEs that send them."""
    ratio = pilot_power_w / ue_power_w
    if pilot_power_w == PILOT_POWER_W and not 1 / 4 <= ratio <= 4:
        cause = f"the pilots have {PILOT_POWER_W:g} W"
    elif pilot_power_w > _USUAL["ue_power_w"][1] and ratio > 4:
        cause = f"pilots of {pilot_power_w:g} W look like dBm or mW"
    else:
        return
    warn_of([f"{cause}, while ue_power_w is {ue_power_w:g}: set `pilot_power_w=...` on the scale of that"])


def doubts_about_site(site: Site) -> Iterator[str]:
    """At most one on the positions and one on the heights, since later ones would follow from the first."""
    if site.nodes():
        yield from filter(None, (next(find(site), None) for find in (_about_positions, _about_heights)))


def _span(places: Reals) -> float:
    return float(np.ptp(places[:, :2], axis=0).max())


def _about_positions(site: Site) -> Iterator[str]:
    spans = {name: _span(places) for name, places in site.nodes().items() if len(places) > 1}
    for name, span in spans.items():
        if 0 < span < (1 if len(site.nodes()[name]) > 2 else 0.1 * (name == "ap_positions")):
            yield f"{name} all lie within {span:.2g} m, {_TOO_SMALL}"
    widest = max(site.area[:2]) if site.area else max(spans.values(), default=0)
    if widest > (site.law or _ANY_LAW).widest_site_m:
        yield f"the site is {widest:,.0f} m wide, {_TOO_LARGE}"
    if site.area and widest < 3:
        yield f"the area's sides are at most {widest:g} m, {_TOO_SMALL}"
    if site.aps is None or len(site.aps) < 3:
        return
    # APs that are all at one place stand for an array, and those of a file may be the sectors of a mast.
    places, counts = np.unique(site.aps, axis=0, return_counts=True)
    if site.area and 1 < len(places) < len(site.aps):
        first, second, *_ = np.flatnonzero((site.aps == places[counts.argmax()]).all(axis=1)) + 1
        yield f"APs {first} and {second} of ap_positions stand at the same place: is a row repeated?"
    if site.area and site.scatters_ues and 0 < spans["ap_positions"] < widest / 10:
        yield (
            f"the APs span only {spans['ap_positions']:.3g} m, and the UEs are spread over {site.area.width:g} × "
            f"{site.area.depth:g} m: give the positions in metres, and set `area_side=...` and `area_depth=...` "
            "to the size of the site"
        )
    if not site.scatters_ues and site.ues is not None:
        gap = np.maximum(site.aps.min(0) - site.ues.max(0), site.ues.min(0) - site.aps.max(0))[:2].max()
        if gap > 200 and (gap > 2 * widest or 0 < min(spans.values()) < widest / 30):
            yield (
                f"the UEs are {gap:,.0f} m or more from all APs: ap_positions and ue_positions must have the same "
                "origin, unit and order of columns"
            )


def _about_heights(site: Site) -> Iterator[str]:
    law = site.law or _ANY_LAW
    if site.aps is not None and len(site.aps) > 2:
        *ground, height = np.ptp(site.aps, axis=0)
        if height > max(3 * min(ground), law.highest_ap_m / 2):
            yield f"the APs' heights differ by {height:.3g} m: are the columns of ap_positions x, y and z, with z up?"
    if site.ues is None:
        return
    ue_z = site.ues[:, 2]
    if site.aps is not None:
        ap_z = site.aps[:, 2].max()
        found = f"the heights of the APs reach {ap_z:g} m, and those of the UEs {ue_z.max():g} m"
        if ap_z - ue_z.max() > law.highest_ap_m:
            yield f"{found}: {_FROM_GROUND}"
        if ue_z.max() - ap_z > 10 or (site.area and ap_z < min(ue_z.min(), 1)):
            yield f"{found}, so the APs are below the UEs: both heights must be in metres above the same ground"
    if site.law is None:
        return
    lift = 0.0 if site.area else lift_m(site)
    # Only a law with clutter feels a lift. For the others, a node far below the rest is what looks wrong.
    if lift and np.median(ue_z) + lift - UE_HEIGHT_M > (0.25 if law.clutter_m else 10):
        yield f"{_lowest_node(site)}, so all heights are raised by {lift:g} m: {_FROM_GROUND}"
    lowest, highest = law.ue_heights_m
    for height in (ue_z.min() + lift, ue_z.max() + lift):
        if not lowest - 1e-6 <= height <= highest + 1e-6:
            found = (
                f"`ue_height=...` is {height:g} m"
                if site.scatters_ues
                else f"a UE has a height of {height:g} m"
            )
            cause = f": {_FROM_GROUND}" * (not site.scatters_ues)
            yield f"{found}, and the law holds for UE heights of {lowest:g} to {highest:g} m{cause}"
    # Low land lifts the UEs by less than the law's range.
    if law.clutter_m and not site.area and ue_z.min() > _HIGHEST_GROUND_FLOOR_M:
        yield f"the lowest UE has a height of {ue_z.min():g} m: {_FROM_GROUND}"


def _doubts_about_distances(network: Any) -> Iterator[str]:
    """The gains tell roughly how long the links are."""
    gains = network.gain_ue_ap
    if not (paths := gains > 0).any():
        return
    if network.format.holds == "channels":
        gains = gains / (network.ap_antennas * network.ue_antennas)
    lengths = np.linalg.norm(network.ue_positions[:, None] - network.ap_positions, axis=2)[paths]
    gain, length = np.median(gains[paths]), np.median(lengths)
    found = f"by the positions a typical link is {length:,.1f} m long, and it loses {-10 * math.log10(gain):.0f} dB"
    if gain * length**2 > 0.03:  # ten times that of free space at 400 MHz
        yield f"{found}, {_TOO_LARGE}"
    elif 0 < lengths.max() < 10 and gain < 1e-11 and network.num_aps > 2:
        yield f"{found}, {_TOO_SMALL}"


def lift_m(site: Site) -> float:
    """What makes a file's z count from the ground, if it does not, as when the UEs have z = 0."""
    lowest = min(float(places[:, 2].min()) for places in site.nodes().values())
    return UE_HEIGHT_M - lowest if lowest <= (site.law or _ANY_LAW).clutter_m else 0.0


def _lowest_node(site: Site) -> str:
    name, places = min(site.nodes().items(), key=lambda named: named[1][:, 2].min())
    return f"row {places[:, 2].argmin() + 1} of {name} has a height of {places[:, 2].min():g} m"


def check_site(site: Site, needed: Iterable[str]) -> None:
    """Refuse a site on which its law cannot draw the links between the `needed` positions."""
    nodes, law = site.nodes(), site.law or _ANY_LAW
    for name in needed:
        places = nodes[name]
        # A layout may put its APs at one place or in a short row, to stand for one array.
        is_array = site.area and not np.ptp(places[:, :2], axis=0).all()
        if len(places) > 2 and _span(places) < 1 and not is_array:
            raise ValueError(f"{name} all lie within {_span(places):.2g} m, {_TOO_SMALL}")
        if (law.clutter_m or law.needs_heights) and name == "ap_positions" and not places[:, 2].any():
            raise ValueError("ap_positions has no heights, on which this law depends: give it a third column")
    if not (law.clutter_m and (lift := lift_m(site))):
        return
    lowest, highest = law.ue_heights_m
    holds = f"the law holds for UE heights of {lowest:g} to {highest:g} m"
    if site.area:
        ues = "`ue_height=...`" if site.scatters_ues else f"{_lowest_node(site)}, but all UEs"
        raise ValueError(f"{ues} and all APs must be above {law.clutter_m:g} m; {holds}")
    if site.ues is not None and np.median(site.ues[:, 2]) + lift > highest:
        raise ValueError(f"{_lowest_node(site)}, far below the UEs, and {holds}: {_FROM_GROUND}")
