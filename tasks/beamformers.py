"""What a task needs of an engine, and the named engines in that form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import Solution, beamform, beamform_batch
from ..beamforming.engines import ENGINE_TABLE
from ..beamforming.objectives import check_weights
from ..beamforming.turns import in_turns
from ..beamforming.validity import violations
from ..network import Channels, ChannelSource, Scenario
from ..network.channels import check_channels
from ..support.checks import check_choice


@runtime_checkable
class Beamformer(Protocol):
    """It knows the form of its networks and of its solutions, so that no search, trainer or benchmark has to."""

    @property
    def name(self) -> str: ...

    @property
    def quick(self) -> "str | Beamformer":
        """The engine for the many η of a search."""

    @property
    def final(self) -> "str | Beamformer":
        """The engine for final numbers."""

    @property
    def thread_safe(self) -> bool: ...

    def describe(self) -> str: ...
    def check(self, network: object) -> Any:
        """The network, if this engine can work on it."""

    def sample(self, source: ChannelSource, seeds: Sequence[int]) -> list[Any]: ...
    def design(self, network: Any, eta: ArrayLike, objective: str, weights: Any, silent: Any) -> Any: ...
    def design_batch(
        self, networks: Sequence[Any], etas: Any, objective: str, weights: Any, threads: int | None
    ) -> list[Any]: ...
    def in_turns(self, network: Any, objective: str, weights: Any) -> Any:
        """Conventional TDD."""

    def violations(self, network: Any, solution: Any) -> list[str]: ...


@dataclass(frozen=True)
class CentralBeams:
    """An engine of `ENGINE_TABLE`: beams from the instantaneous channels of the whole network."""

    name: str
    quick = "fp"

    def __post_init__(self) -> None:
        check_choice("engine", self.name, ENGINE_TABLE)

    @property
    def final(self) -> str:
        return "converged" if self.name == self.quick else self.name

    @property
    def thread_safe(self) -> bool:
        return ENGINE_TABLE[self.name].thread_safe

    def describe(self) -> str:
        return f"central beams of the {self.name} engine"

    def check(self, network: object) -> Channels:
        return check_channels(network)

    def sample(self, source: ChannelSource, seeds: Sequence[int]) -> list[Channels]:
        if type(source) is Scenario:  # a subclass may sample in its own way
            return source.sample_batch(seeds)
        return [check_channels(source.sample(seed)) for seed in seeds]

    def design(
        self, network: Channels, eta: ArrayLike, objective: str, weights: Any, silent: Any
    ) -> Solution:
        return beamform(network, eta, self.name, objective, weights, silent=silent)

    def design_batch(
        self, networks: Sequence[Channels], etas: Any, objective: str, weights: Any, threads: int | None
    ) -> list[Solution]:
        return beamform_batch(
            networks, etas, self.name, objective, [weights] * len(networks), threads=threads
        )

    def in_turns(self, network: Channels, objective: str, weights: Any) -> Solution:
        everywhere = np.ones(network.num_aps, bool)
        up, down = (self.design(network, eta, objective, weights, None) for eta in (everywhere, ~everywhere))
        return in_turns(network, up, down, check_weights(weights, network.num_ues) * network.reachable)

    def violations(self, network: Channels, solution: Solution) -> list[str]:
        return violations(network, solution)
