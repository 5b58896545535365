"""The channel sources of the named tasks that are no plain scenario."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..network import Channels, Gains, Scenario
from ..network.wideband import AnyChannels
from ..support.arrays import Bools
from ..support.seeds import SPLIT_SIZE, make_rng, split_of

_SITES = {
    "train": ("etoile-000", "etoile-001"),
    "validation": ("etoile-002",),
    "test": tuple(
        f"{scene}-{number:03d}"
        for number in range(3)
        for scene in ("munich", "san_francisco", "florence")
        if (scene, number) != ("florence", 2)
    ),
}
_UES = 8


@dataclass(frozen=True)
class CycledShares:
    """A scenario whose q cycles through these values, seed after seed."""

    scenario: Scenario
    uplink_fractions: tuple[float, ...]

    def _scenario(self, seed: int) -> Scenario:
        return _with_share(
            self.scenario, self.uplink_fractions[seed % SPLIT_SIZE % len(self.uplink_fractions)]
        )

    def sample(self, seed: int) -> AnyChannels:
        return self._scenario(seed).sample(seed)

    def sample_gains(self, seed: int) -> Gains:
        return self._scenario(seed).sample_gains(seed)

    def describe(self) -> str:
        shares = ", ".join(f"{share:g}" for share in self.uplink_fractions)
        return f"{self._scenario(0).describe()} From one network to the next, the share of UEs in uplink is {shares}."


@functools.lru_cache(maxsize=64)
def _with_share(scenario: Scenario, share: float) -> Scenario:
    return replace(scenario, uplink_fraction=share)


@functools.cache
def _site(name: str) -> Channels:
    return Channels.load(Path(__file__).with_name("cities") / f"{name}.npz")


def _directions(paths: Bools) -> Bools:
    """Alternating. But UEs whose only path is to the same AP get one direction, or every η would score 0."""
    uplink = np.arange(len(paths)) % 2 == 0
    for ue in np.flatnonzero(paths.sum(axis=1) == 1):
        uplink[ue] = uplink[np.argmax((paths == paths[ue]).all(axis=1))]
    return uplink


@dataclass(frozen=True)
class Cities:
    """Ray-traced networks of 32 APs and 8 UEs. No scene serves both training and testing.

    The 24 test networks have no UE in common, and then repeat. Other seeds take random UEs of a site.
    """

    def describe(self) -> str:
        return "Ray-traced in cities, with 32 APs and 8 UEs of one antenna; map data © OpenStreetMap contributors."

    def sample(self, seed: int) -> Channels:
        sites, number = _SITES[split_of(seed)], seed % SPLIT_SIZE
        site = _site(sites[number % len(sites)])
        if split_of(seed) == "test":
            ues = (number // len(sites) * _UES + np.arange(_UES)) % site.num_ues
        else:
            ues = make_rng(seed).permutation(site.num_ues)[:_UES]
        assert site.ue_positions is not None
        chosen: dict[str, Any] = {"h_ue_ap": site.h_ue_ap[ues], "h_ue_ue": site.h_ue_ue[np.ix_(ues, ues)]}
        chosen |= {"ue_positions": site.ue_positions[ues], "uplink": _directions(site.gain_ue_ap[ues] > 0)}
        return Channels.checked(site.arrays() | chosen)
