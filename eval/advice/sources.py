"""The draws of a site, for central and for local beams: from a scenario, or from the user's own networks."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...network import Gains, Network, Scenario
from ...network.cross_links import RANDOM_DRAW
from ...network.radios import LACKING
from ...support.comparison import amount
from ...support.seeds import BAND_DRAWS, make_rng, split_seeds
from .variations import mean_gains, with_fading

_SEEDS_APART = 10**6
_MOST_BYTES, _DRAWS_ALWAYS_ALLOWED = 2**31, 100
_ONLY_CENTRAL = ("angular_spread_deg", "antenna_spacing", "delay_spread_ns")


class Draws(NamedTuple):
    choosing: dict[int, Network]  # by their seeds, on which what stands for all draws is chosen
    judging: dict[int, Network]
    words: str  # what differs between them


def _seeds(counts: tuple[int, int], seed: int) -> tuple[range, range]:
    first = seed * _SEEDS_APART
    return split_seeds("validation", counts[0], first), split_seeds("test", counts[1], first)


def _check_memory(sample: Callable[[int], Network], count: int) -> None:
    """All judging draws are held at once."""
    if count <= _DRAWS_ALWAYS_ALLOWED:
        return
    size = sum(getattr(band, name).nbytes for band in sample(0).bands for name in band.format.links)
    if count > (most := max(_MOST_BYTES // size, _DRAWS_ALWAYS_ALLOWED)):
        raise ValueError(
            f"{count:,} draws of this site would take {count * size / 1e9:.1f} GB of memory, so `draws=...` may be at "
            f"most {most:,}. Another `seed=...` gives further draws"
        )


@dataclass(frozen=True)
class ScenarioSource:
    scenario: Scenario
    holds_gains = False

    @property
    def shape(self) -> tuple[int, ...]:
        """(K, L, M, N)."""
        own = self.scenario
        return own.num_ues, own.num_aps, own.ap_antennas, own.ue_antennas

    @property
    def places_differ(self) -> bool:
        return self.scenario.ue_positions is None or self.scenario.ap_placement == "random"

    def describe(self) -> list[str]:
        return [self.scenario.describe()]

    def draws(self, beams: str, counts: tuple[int, int], seed: int) -> Draws:
        """`counts` are those for choosing and for judging. Both kinds of beams get the same mean gains."""
        own = self.scenario
        sample: Callable[[int], Network] = own.sample
        if beams == "local":
            plain: dict[str, Any] = {name: value for name, (value, _) in LACKING.items() if name in vars(own)}
            with warnings.catch_warnings(action="ignore"):  # the scenario has given its doubts
                sample = replace(
                    own, **plain, **{name: getattr(Scenario, name) for name in _ONLY_CENTRAL}
                ).sample_gains
        varying = {
            "the APs' places": own.ap_placement == "random",
            "the UEs' places": own.ue_positions is None,
            "the UEs' directions": own.ue_directions is None,
            "the links' shadowing, line of sight and fading, as far as the law has them": True,
        }
        words = f"The draws differ in {', and in '.join(name for name in varying if varying[name])}."
        _check_memory(sample, counts[1])
        choosing, judging = ({one: sample(one) for one in seeds} for seeds in _seeds(counts, seed))
        return Draws(choosing, judging, words)


@dataclass(frozen=True)
class OwnSource:
    """Each of the `setups` makes a network from a seed for its modelled cross-links."""

    setups: Sequence[Callable[[int], Network]]
    first: Network
    radios: dict[str, Any]  # for channels that are drawn from mean gains
    bands: int

    @property
    def holds_gains(self) -> bool:
        return isinstance(self.first, Gains)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.first.shape

    @property
    def places_differ(self) -> bool:
        return len(self.setups) > 1

    def describe(self) -> list[str]:
        other = "Local beams take each link's mean over its antennas and sub-bands for its mean gain."
        if self.holds_gains:
            other = "For central beams, independent Rayleigh fading is drawn on these mean gains."
        links = [text.partition(f", {RANDOM_DRAW}")[0].rstrip(".") + "." for text in self.first.assumptions]
        return [f"Your network has {self.first.describe()}.", *links, other]

    def draws(self, beams: str, counts: tuple[int, int], seed: int) -> Draws:
        fades, total = self.holds_gains and beams == "central", len(self.setups)
        varying = ["the modelled cross-links"] * (RANDOM_DRAW in "".join(self.first.assumptions))
        varying += ["the fading"] * fades

        def make(setup: int, number: int) -> Network:
            network = self.setups[setup % total](number)
            if network.shape != self.first.shape:
                raise ValueError(
                    f"a site's networks must have one size, and there are {self.first!r} and {network!r}"
                )
            if fades:
                return with_fading(network, self.radios, self.bands, make_rng(number, BAND_DRAWS))
            return mean_gains(network) if beams == "local" and not self.holds_gains else network

        if total > 1:
            judged = min(counts[1], math.ceil(total / 2))
            counts = min(counts[0], total - judged), judged
            words = f"Each draw is one of your {total} networks. The first {amount(judged, 'network')} "
            words += "judge, and later ones choose." if judged > 1 else "judges, and a later one chooses."
        else:
            words = f"You gave one network, so the draws differ only in {' and '.join(varying)}. "
            words += "They do not show how your links change over time."
        with warnings.catch_warnings(action="ignore"):  # the first network has given its doubts
            if total == 1 and not varying:
                only = {seed: make(0, seed)}
                return Draws(only, only, "You gave one network, and nothing in it is random.")
            _check_memory(lambda number: make(0, number), counts[1])
            choosing, judging = _seeds(counts, seed)
            return Draws(
                {number: make(setup, number) for setup, number in enumerate(choosing, counts[1])},
                {number: make(setup, number) for setup, number in enumerate(judging)},
                words,
            )


Source = ScenarioSource | OwnSource
