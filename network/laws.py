"""The named propagation laws. `office`, `street` and `factory` are the large-scale part of 3GPP TR 38.901.

docs/propagation.md has their formulas, and our readings of the standard. Logarithms and exponentials are
NumPy's, which takes many at once, and the rest is compiled, which saves a pass over the links for each term.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Reals
from ..support.checks import check_choice, check_number
from ..support.compiled import kernel
from .geometry import LinkSet
from .propagation import LIGHT_SPEED, LogDistance, Propagation

PAPERS_LAW = "log-distance"
_PER_DB = math.log(10) / 10
_STANDARD_CARRIERS_GHZ = (0.5, 100.0)
_CLUTTER_SIZE_M = 10.0


@dataclass(frozen=True)
class FreeSpace(Propagation):
    """Friis's law, with a direct path alone."""

    def gain_db(self, links: LinkSet) -> tuple[Reals, Reals]:
        wavelength_m = LIGHT_SPEED / (links.carrier_ghz * 1e9)
        return -20 * np.log10(links.distance_m * (4 * math.pi / wavelength_m)), np.ones_like(links.distance_m)


@dataclass(frozen=True)
class Office(Propagation):
    """InH, open office."""

    carriers_ghz = _STANDARD_CARRIERS_GHZ
    highest_ap_m = 20.0
    widest_site_m = 1000.0
    delay_spreads_ns = (20.0, 43.0)

    def gain_db(self, links: LinkSet) -> tuple[Reals, Reals]:
        losses = _office(links.ground_m, np.log10(links.distance_m), math.log10(links.carrier_ghz))
        chance = np.exp(losses[2], out=losses[2])
        return _with_luck(links, chance, losses, shadowing_db=(3.0, 8.03), k_db=(7.0, 4.0))


@kernel
def _office(ground_m: Reals, log_d: Reals, log_f: float) -> np.ndarray:
    """The loss with line of sight, the loss without, and the logarithm of its chance."""
    found = np.empty((3, *log_d.shape), np.float32)
    for i in range(len(log_d)):
        for link in range(len(log_d[i])):
            r = ground_m[i, link]
            found[0, i, link] = 32.4 + 17.3 * log_d[i, link] + 20 * log_f
            found[1, i, link] = 17.3 + 38.3 * log_d[i, link] + 24.9 * log_f
            near, far = min((5 - r) * (1 / 70.8), 0.0), math.log(0.54) + (49 - r) * (1 / 211.7)
            found[2, i, link] = near if r <= 49 else far
    return found


@dataclass(frozen=True)
class Street(Propagation):
    """UMi, street canyon."""

    carriers_ghz = _STANDARD_CARRIERS_GHZ
    clutter_m = 1.0
    ue_heights_m = (1.5, 22.5)
    highest_ap_m = 40.0
    widest_site_m = 10_000.0
    delay_spreads_ns = (39.0, 95.0)

    def gain_db(self, links: LinkSet) -> tuple[Reals, Reals]:
        ground_m, heights_m = links.ground_m, links.heights_m
        past = np.log10(_past_breakpoint(links.distance_m, heights_m, links.carrier_ghz))
        log_d, decay = np.log10(links.distance_m), np.exp(ground_m * (-1 / 36))
        losses = _street(ground_m, log_d, past, decay, heights_m[1], math.log10(links.carrier_ghz))
        return _with_luck(links, losses[2], losses, shadowing_db=(4.0, 7.82), k_db=(9.0, 5.0))


@kernel
def _past_breakpoint(distance_m: Reals, heights_m: Reals, carrier_ghz: float) -> Reals:
    """d² over its value at the breakpoint, and 1 before it. The second slope adds 9.5 log of this to the first."""
    ratios, one, per_m = np.empty_like(distance_m), np.float32(1), np.float32(4 * carrier_ghz / 0.3)
    for i in range(len(ratios)):
        for link in range(len(ratios[i])):
            high, low = heights_m[0, i, link], heights_m[1, i, link]
            breakpoint_m = (high - one) * (low - one) * per_m
            ratios[i, link] = max(distance_m[i, link] ** 2 / (breakpoint_m**2 + (high - low) ** 2), one)
    return ratios


@kernel
def _street(
    ground_m: Reals, log_d: Reals, past: Reals, decay: Reals, low_m: Reals, log_f: float
) -> np.ndarray:
    """The loss with line of sight, the loss without, and its chance."""
    found = np.empty((3, *log_d.shape), np.float32)
    for i in range(len(log_d)):
        for link in range(len(log_d[i])):
            near = min(np.float32(18) / ground_m[i, link], 1.0)
            found[0, i, link] = 32.4 + 20 * log_f + 21 * log_d[i, link] + 9.5 * past[i, link]
            found[1, i, link] = 22.4 + 35.3 * log_d[i, link] + 21.3 * log_f - 0.3 * (low_m[i, link] - 1.5)
            found[2, i, link] = near + decay[i, link] * (1 - near)
    return found


@dataclass(frozen=True)
class Factory(Propagation):
    """The law `factory`: a hall with sparse clutter, such as machines and shelves (InF-SL and InF-SH).

    For other clutter than the default, pass an instance as `Scenario(propagation=...)`.

    Attributes:
        clutter_density: The fraction of the floor that the clutter covers, up to the standard's 0.4.
        clutter_height_m: The height of the clutter in metres, up to the standard's 10.
    """

    clutter_density: float = 0.2
    clutter_height_m: float = 2.0

    carriers_ghz = _STANDARD_CARRIERS_GHZ
    needs_heights = True
    ue_heights_m = (0.0, 25.0)
    highest_ap_m = 25.0
    widest_site_m = 1000.0
    delay_spreads_ns = (53.0, 55.0)

    def __post_init__(self) -> None:
        for name, highest in (("clutter_density", 0.4), ("clutter_height_m", 10)):
            vars(self)[name] = check_number(name, getattr(self, name), 0, highest)

    def gain_db(self, links: LinkSet) -> tuple[Reals, Reals]:
        (high_m, low_m), top_m = links.heights_m, self.clutter_height_m
        log_d, log_f = np.log10(links.distance_m), math.log10(links.carrier_ghz)
        # Only the part of a link that runs below the top of the clutter can be blocked.
        part_below = np.clip((top_m - low_m) / np.maximum(high_m - low_m, 1e-9), 0, 1)
        log_chance = links.ground_m * part_below * (math.log1p(-self.clutter_density) / _CLUTTER_SIZE_M)
        is_clear, is_high = links.sight < np.exp(log_chance), high_m > top_m
        clear_db = 31.84 + 21.5 * log_d + 19 * log_f
        hidden_db = np.where(is_high, 32.4 + 23 * log_d, 33 + 25.5 * log_d) + 20 * log_f
        loss_db = np.where(is_clear, clear_db, np.maximum(clear_db, hidden_db))
        shadowing_db = np.where(is_clear, 4.3, np.where(is_high, 5.9, 5.7)) * links.shadowing
        factors = _rician_factors(links, k_db=(7.0, 8.0)) * is_clear
        return shadowing_db - loss_db, factors / (factors + 1)


def _rician_factors(links: LinkSet, k_db: tuple[float, float]) -> Reals:
    """For this mean and deviation of Rician K in dB."""
    mean, deviation = np.float32(k_db[0] * _PER_DB), np.float32(k_db[1] * _PER_DB)
    return np.exp(links.rician.astype(np.float32) * deviation + mean)


def _with_luck(
    links: LinkSet, chance: Reals, losses: Reals, shadowing_db: tuple[float, float], k_db: tuple[float, float]
) -> tuple[Reals, Reals]:
    """`shadowing_db` is the deviation with and without line of sight."""
    return _choose(links.sight, chance, losses, links.shadowing, shadowing_db, _rician_factors(links, k_db))


@kernel
def _choose(
    sight: Reals,
    chance: Reals,
    losses: Reals,
    shadowing: Reals,
    shadowing_db: tuple[float, float],
    factors: Reals,
) -> tuple[Reals, Reals]:
    """The gains and the direct shares, for Rician `factors` that hold where there is line of sight."""
    gain_db, direct_share = np.empty_like(factors), np.empty_like(factors)
    for i in range(len(sight)):
        for link in range(len(sight[i])):
            is_clear, clear_db = sight[i, link] < chance[i, link], losses[0, i, link]
            loss_db = clear_db if is_clear else max(clear_db, losses[1, i, link])
            gain_db[i, link] = (shadowing_db[0] if is_clear else shadowing_db[1]) * shadowing[
                i, link
            ] - loss_db
            k = factors[i, link] * is_clear
            direct_share[i, link] = k / (k + np.float32(1))
    return gain_db, direct_share


LAWS: dict[str, Propagation] = {
    PAPERS_LAW: LogDistance(),
    "office": Office(),
    "street": Street(),
    "factory": Factory(),
    "free-space": FreeSpace(),
}


def find_law(name: str, value: object) -> Propagation:
    """The law of this name, or the user's own."""
    if isinstance(value, Propagation):
        return value
    if not isinstance(value, str):
        raise ValueError(
            f"{name} must be a law's name, or an instance of a subclass of Propagation, got {value!r:.60}"
        )
    return LAWS[check_choice(name, value, LAWS)]


def check_carrier(carrier_ghz: object, law: Propagation) -> float:
    try:
        return check_number("carrier_ghz", carrier_ghz, *law.carriers_ghz)
    except ValueError as error:
        raise ValueError(f"{error}; it is in GHz, and not in MHz or Hz") from None


def law_name(law: str | Propagation) -> str:
    return law if isinstance(law, str) else type(law).__name__
