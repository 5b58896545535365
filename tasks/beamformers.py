"""What a task needs of an engine, and the project's engines in that form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import LocalBeams, Plan, Solution, beamform, beamform_batch
from ..beamforming.engines import ENGINE_TABLE
from ..beamforming.flips import flip_gains
from ..beamforming.local.validity import violations as plan_violations
from ..beamforming.objectives import check_weights
from ..beamforming.turns import in_turns
from ..beamforming.validity import violations
from ..network import Channels, ChannelSource, Gains, Pilots, Scenario
from ..network.channels import check_channels
from ..network.gains import check_gains
from ..support.arrays import Reals
from ..support.checks import check_choice
from ..support.threads import thread_map


@runtime_checkable
class Beamformer(Protocol):
    """It knows the form of its networks and of its solutions, so that no search, trainer or benchmark has to."""

    @property
    def name(self) -> str: ...

    @property
    def quick(self) -> "Engine":
        """The engine for the many η of a search."""

    @property
    def final(self) -> "Engine":
        """The engine for final numbers."""

    @property
    def thread_safe(self) -> bool: ...

    def describe(self, pilots: Pilots | None, network: Any) -> tuple[str, str]:
        """For a report: what is known of the channels, and what the beams are."""

    def check_task(self, objective: str, pilots: Pilots | None) -> None: ...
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
    def turn_gains(self, network: Any, solution: Any, weights: Any) -> Reals | None:
        """(L,) the estimated change in the objective's logarithm if each AP alone turned, or None if it has none."""


Engine = str | LocalBeams | Beamformer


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

    def describe(self, pilots: Pilots | None, network: Channels) -> tuple[str, str]:
        known = "estimates with given errors" if network.has_errors else "perfect"
        if pilots is not None:
            known = f"estimated from {pilots.length} pilot symbols at {pilots.power_w:g} W, "
            known += (
                f"in blocks of {pilots.coherence_length}" if pilots.coherence_length else "which cost no time"
            )
        return known, f"central, from the engine {self.name}."

    def check_task(self, objective: str, pilots: Pilots | None) -> None:
        pass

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

    def turn_gains(self, network: Channels, solution: Solution, weights: Any) -> Reals:
        return flip_gains(network, solution, weights).total


@dataclass(frozen=True)
class LocalPowers:
    """`LocalBeams`: its networks are `Gains`, and its solutions are plans of powers."""

    local: LocalBeams
    thread_safe = True

    @property
    def name(self) -> str:
        return self.local.name

    @property
    def quick(self) -> LocalBeams:
        return self.local

    final = quick

    def describe(self, pilots: Pilots | None, network: Gains) -> tuple[str, str]:
        return (
            "the mean gains for η and the powers, and each AP's own estimates for its beams",
            self.local.describe(),
        )

    def check_task(self, objective: str, pilots: Pilots | None) -> None:
        if pilots is not None:
            raise ValueError("local beams have their own pilots: give those to LocalBeams")

    def check(self, network: object) -> Gains:
        return check_gains(network)

    def sample(self, source: ChannelSource, seeds: Sequence[int]) -> list[Gains]:
        return [check_gains(getattr(source, "sample_gains", source.sample)(seed)) for seed in seeds]

    def design(self, network: Gains, eta: ArrayLike, objective: str, weights: Any, silent: Any) -> Plan:
        return self.local.optimise(network, eta, weights, objective=objective, silent=silent)

    def design_batch(
        self, networks: Sequence[Gains], etas: Any, objective: str, weights: Any, threads: int | None
    ) -> list[Plan]:
        return thread_map(
            lambda i: self.local.optimise(networks[i], etas[i], weights, objective=objective),
            len(networks),
            threads,
        )

    def in_turns(self, network: Gains, objective: str, weights: Any) -> Plan:
        return self.local.in_turns(network, weights, objective=objective)

    def violations(self, network: Gains, solution: Plan) -> list[str]:
        return plan_violations(network, solution)

    def turn_gains(self, network: Gains, solution: Plan, weights: Any) -> None:
        return None


def as_beamformer(engine: Engine) -> Beamformer:
    if isinstance(engine, LocalBeams):
        return LocalPowers(engine)
    return engine if not isinstance(engine, str) and isinstance(engine, Beamformer) else CentralBeams(engine)
