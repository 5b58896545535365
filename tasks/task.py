"""`Task`: what is being solved. The environments, the trainer, the benchmark and `solve` all score through it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import OBJECTIVES, Solution
from ..network import Channels, ChannelSource, Pilots, Quota, Scenario
from ..support.checks import check_choice, check_kind
from ..support.seeds import PILOT_STREAM, make_rng
from .beamformers import Beamformer, Engine, as_beamformer

_V0_ENGINES: dict[str, Engine] = {"fp": "fp-v0", "converged": "converged-v0"}


class Instance(NamedTuple):
    """One network as it is, and as its controller knows it. With perfect CSI the two are one object."""

    channels: Channels
    known: Channels

    def with_directions(self, uplink: ArrayLike) -> "Instance":
        known = self.known.with_directions(uplink)
        return Instance(
            known if self.known is self.channels else self.channels.with_directions(uplink), known
        )


class Score(NamedTuple):
    solution: Solution  # with its rates on the true channels, which are all 0 if it is not feasible
    feasible: bool  # η meets the quota


@dataclass(frozen=True)
class Task:
    """Where networks come from, what is known of them, and how an η is judged."""

    source: ChannelSource = field(default_factory=Scenario)
    pilots: Pilots | None = None  # None is perfect CSI
    objective: str = "geomean"
    weights: ArrayLike | None = None  # (K,)
    quota: Quota = field(default_factory=Quota)
    engine: Engine = "fp"
    # As in the -v0 environments: estimates are taken for the truth, and the engines are the first release's.
    as_v0: bool = False

    def __post_init__(self) -> None:
        check_choice("objective", self.objective, OBJECTIVES)
        check_kind("quota", self.quota, Quota)
        if self.pilots is not None:
            check_kind("pilots", self.pilots, Pilots)
        if self.weights is not None:  # a tuple, so that tasks compare
            vars(self)["weights"] = tuple(np.ravel(self.weights).tolist())
        engine = _V0_ENGINES.get(str(self.engine), self.engine) if self.as_v0 else self.engine
        vars(self)["_beamformer"] = as_beamformer(engine)
        self.beamformer.check_task(self.objective, self.pilots)

    @property
    def beamformer(self) -> Beamformer:
        return vars(self)["_beamformer"]

    def for_search(self) -> "Task":
        """The same with the engine that is quick enough for many η."""
        return replace(self, engine=self.beamformer.quick)

    def for_final_numbers(self) -> "Task":
        """The same with the engine of benchmarks and records."""
        return replace(self, engine=self.beamformer.final)

    def draw(self, seed: int) -> Instance:
        """The source's network of this seed."""
        return self.draw_batch([seed])[0]

    def draw_batch(self, seeds: Sequence[int]) -> list[Instance]:
        """`draw` for each seed. A scenario builds all its networks at once."""
        networks = self.beamformer.sample(self.source, seeds)
        return [self.estimate(channels, seed) for channels, seed in zip(networks, seeds, strict=True)]

    def estimate(self, channels: Channels, noise: int | np.random.Generator) -> Instance:
        """Send the pilots through a network. Their `noise` comes from a generator, or from the network's seed."""
        known = channels
        if self.pilots is not None:
            rng = noise if isinstance(noise, np.random.Generator) else make_rng(noise, PILOT_STREAM)
            known = self.pilots.estimate(channels, rng)
        return Instance(channels, known.without_errors() if self.as_v0 else known)

    def design(self, known: Channels, eta: ArrayLike, silent: ArrayLike | None = None) -> Solution:
        """The engine's beams for η, with the rates that they promise on the known channels."""
        return self.beamformer.design(known, eta, self.objective, self.weights, silent)

    def design_batch(
        self, known: Sequence[Channels], etas: Sequence[ArrayLike] | np.ndarray, threads: int | None = None
    ) -> list[Solution]:
        """`design` for each network and its η, on all cores unless `threads` says otherwise."""
        return self.beamformer.design_batch(known, etas, self.objective, self.weights, threads)

    def in_turns(self, known: Channels) -> Solution:
        """Conventional TDD with the engine's beams. Each direction has its UEs' share of the time."""
        return self.beamformer.in_turns(known, self.objective, self.weights)

    def judge(self, instance: Instance, solution: Solution) -> Score:
        """What a solution that was made on the known channels achieves on the true ones."""
        takes_turns = solution.uplink_time_share is not None  # every AP then serves both directions
        if not (takes_turns or self.quota.allows(instance.channels, solution.eta)):
            return Score(solution.switched_off(), False)
        if instance.known is not instance.channels:
            solution = solution.on(instance.channels, self.weights)
        return Score(solution, True)

    def score(self, instance: Instance, eta: ArrayLike, silent: ArrayLike | None = None) -> Score:
        """Design the beams for η, and judge them. The APs marked in `silent` do nothing."""
        return self.judge(instance, self.design(instance.known, eta, silent))

    def score_batch(
        self,
        instances: Sequence[Instance],
        etas: Sequence[ArrayLike] | np.ndarray,
        threads: int | None = None,
    ) -> list[Score]:
        """`score` for each network and its η, on all cores unless `threads` says otherwise."""
        solutions = self.design_batch([instance.known for instance in instances], etas, threads)
        return [
            self.judge(instance, solution) for instance, solution in zip(instances, solutions, strict=True)
        ]
