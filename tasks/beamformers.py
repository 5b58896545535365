"""What a task needs of an engine. The two classes have the same members, so that no search, trainer or benchmark
has to know the kind of beams.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import Frame, LocalBeams, Plan, beamform, beamform_batch
from ..beamforming.engines import ENGINE_TABLE
from ..network import ChannelSource, Gains, Network, Pilots, Scenario
from ..network.gains import check_gains
from ..network.wideband import AnyChannels, check_any_channels
from ..support.seeds import PILOT_DRAWS, make_rng
from ..support.threads import thread_map

Engine = str | LocalBeams
Etas = Sequence[ArrayLike] | np.ndarray
Weights = ArrayLike | None
Noise = int | np.random.Generator  # for the pilots: a generator, or the network's seed


class CentralBeams:
    """An engine of `ENGINE_TABLE`: beams from the instantaneous channels of the whole network."""

    check = staticmethod(check_any_channels)  # gives back the network, if this engine can work on it

    def __init__(self, name: str, pilots: Pilots | None) -> None:
        self.name, self._pilots = name, pilots
        self.quick = "fp"  # the engine for the many η of a search
        self.final = "converged" if name == self.quick else name  # that for final numbers
        self.thread_safe = ENGINE_TABLE[name].thread_safe

    def describe(self, network: Network) -> tuple[str, str]:
        """For a report: what is known of the channels, and what the beams are."""
        known = "estimates with given errors" if self.check(network).has_errors else "perfect"
        if (pilots := self._pilots) is not None:
            known = f"estimated from {pilots.length} pilot symbols at {pilots.power_w:g} W, "
            known += (
                f"in blocks of {pilots.coherence_length}" if pilots.coherence_length else "which cost no time"
            )
        return known, f"central, from the engine {self.name}."

    def sample(self, source: ChannelSource, seeds: Sequence[int]) -> list[AnyChannels]:
        if type(source) is Scenario:  # a subclass may sample in its own way
            return list(map(self.check, source.sample_batch(seeds)))
        return [self.check(source.sample(seed)) for seed in seeds]

    def estimate(self, network: Network, noise: Noise) -> Network:
        """The network as this engine knows it."""
        if self._pilots is None:
            return network
        rng = noise if isinstance(noise, np.random.Generator) else make_rng(noise, PILOT_DRAWS)
        return self._pilots.estimate(self.check(network), rng)

    def design(
        self, network: Network, eta: ArrayLike, objective: str, weights: Weights, silent: Weights
    ) -> Frame:
        return beamform(self.check(network), eta, self.name, objective, weights, silent=silent)

    def design_batch(
        self, networks: Sequence[Network], etas: Etas, objective: str, weights: Weights, threads: int | None
    ) -> Sequence[Frame]:
        channels, all_weights = list(map(self.check, networks)), [weights] * len(networks)
        return beamform_batch(channels, etas, self.name, objective, all_weights, threads=threads)


class LocalPowers:
    """`LocalBeams`: its networks are `Gains`, and its slots have powers."""

    check = staticmethod(check_gains)
    thread_safe = True

    def __init__(self, local: LocalBeams, pilots: Pilots | None) -> None:
        if pilots is not None:
            raise ValueError("local beams have their own pilots: give those to LocalBeams")
        self.name = local.name
        self.quick = self.final = self._local = local

    def describe(self, network: Network) -> tuple[str, str]:
        known = "the mean gains for η and the powers, and each AP's own estimates for its beams"
        return known, self._local.describe()

    def sample(self, source: ChannelSource, seeds: Sequence[int]) -> list[Gains]:
        return [self.check(getattr(source, "sample_gains", source.sample)(seed)) for seed in seeds]

    def estimate(self, network: Network, noise: Noise) -> Network:
        return network

    def design(
        self, network: Network, eta: ArrayLike, objective: str, weights: Weights, silent: Weights
    ) -> Plan:
        return self._local.optimise(self.check(network), eta, weights, objective=objective, silent=silent)

    def design_batch(
        self, networks: Sequence[Network], etas: Etas, objective: str, weights: Weights, threads: int | None
    ) -> list[Plan]:
        return thread_map(
            lambda i: self.design(networks[i], etas[i], objective, weights, None), len(networks), threads
        )


Beamformer = CentralBeams | LocalPowers
