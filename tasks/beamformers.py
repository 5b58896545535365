"""What a task needs of an engine, for central and for local beams."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import LocalBeams, Plan, Solution, beamform, beamform_batch
from ..beamforming.engines import ENGINE_TABLE
from ..network import Channels, ChannelSource, Gains, Network, Pilots, Scenario
from ..network.channels import check_channels
from ..network.gains import check_gains
from ..support.checks import check_choice
from ..support.threads import thread_map

Engine = str | LocalBeams
Etas = Sequence[ArrayLike] | np.ndarray
Weights = ArrayLike | None
_V0_ENGINES = {"fp": "fp-v0", "converged": "converged-v0"}


class Beamformer(Protocol):
    """It solves one slot, so that no search, trainer or benchmark has to know the kind of beams."""

    @property
    def name(self) -> str: ...

    @property
    def quick(self) -> Engine:
        """The engine for the many η of a search."""

    @property
    def final(self) -> Engine:
        """The engine for final numbers."""

    @property
    def thread_safe(self) -> bool: ...

    def describe(self, pilots: Pilots | None, network: Network) -> tuple[str, str]:
        """For a report: what is known of the channels, and what the beams are."""

    def check(self, network: object) -> Network:
        """The network, if this engine can work on it."""

    def sample(self, source: ChannelSource, seeds: Sequence[int]) -> Sequence[Network]: ...
    def design(
        self, network: Network, eta: ArrayLike, objective: str, weights: Weights, silent: Weights
    ) -> Solution | Plan: ...
    def design_batch(
        self, networks: Sequence[Network], etas: Etas, objective: str, weights: Weights, threads: int | None
    ) -> Sequence[Solution | Plan]: ...


@dataclass(frozen=True)
class CentralBeams:
    """An engine of `ENGINE_TABLE`: beams from the instantaneous channels of the whole network."""

    name: str
    trusts_estimates: bool = False
    quick = "fp"
    check = staticmethod(check_channels)

    @property
    def final(self) -> str:
        return "converged" if self.name == self.quick else self.name

    @property
    def thread_safe(self) -> bool:
        return ENGINE_TABLE[self.name].thread_safe

    def describe(self, pilots: Pilots | None, network: Network) -> tuple[str, str]:
        known = "estimates with given errors" if check_channels(network).has_errors else "perfect"
        if pilots is not None:
            known = f"estimated from {pilots.length} pilot symbols at {pilots.power_w:g} W, "
            known += (
                f"in blocks of {pilots.coherence_length}" if pilots.coherence_length else "which cost no time"
            )
        trust = " They take any estimates for the truth." * self.trusts_estimates
        return known, f"central, from the engine {self.name}.{trust}"

    def sample(self, source: ChannelSource, seeds: Sequence[int]) -> list[Channels]:
        if type(source) is Scenario:  # a subclass may sample in its own way
            return source.sample_batch(seeds)
        return [check_channels(source.sample(seed)) for seed in seeds]

    def design(
        self, network: Network, eta: ArrayLike, objective: str, weights: Weights, silent: Weights
    ) -> Solution:
        return beamform(check_channels(network), eta, self.name, objective, weights, silent=silent)

    def design_batch(
        self, networks: Sequence[Network], etas: Etas, objective: str, weights: Weights, threads: int | None
    ) -> list[Solution]:
        channels = list(map(check_channels, networks))
        return beamform_batch(
            channels, etas, self.name, objective, [weights] * len(channels), threads=threads
        )


@dataclass(frozen=True)
class LocalPowers:
    """`LocalBeams`: its networks are `Gains`, and its slots have powers."""

    local: LocalBeams
    thread_safe = True
    check = staticmethod(check_gains)

    @property
    def name(self) -> str:
        return self.local.name

    @property
    def quick(self) -> LocalBeams:
        return self.local

    final = quick

    def describe(self, pilots: Pilots | None, network: Network) -> tuple[str, str]:
        known = "the mean gains for η and the powers, and each AP's own estimates for its beams"
        return known, self.local.describe()

    def sample(self, source: ChannelSource, seeds: Sequence[int]) -> list[Gains]:
        return [check_gains(getattr(source, "sample_gains", source.sample)(seed)) for seed in seeds]

    def design(
        self, network: Network, eta: ArrayLike, objective: str, weights: Weights, silent: Weights
    ) -> Plan:
        return self.local.optimise(check_gains(network), eta, weights, objective=objective, silent=silent)

    def design_batch(
        self, networks: Sequence[Network], etas: Etas, objective: str, weights: Weights, threads: int | None
    ) -> list[Plan]:
        return thread_map(
            lambda i: self.design(networks[i], etas[i], objective, weights, None), len(networks), threads
        )


def as_beamformer(engine: Engine, as_v0: bool = False) -> Beamformer:
    """The one place that knows how the first release scored."""
    if isinstance(engine, LocalBeams):
        return LocalPowers(engine)
    name = check_choice("engine", engine, ENGINE_TABLE)
    return CentralBeams(_V0_ENGINES.get(name, name), True) if as_v0 else CentralBeams(name)
