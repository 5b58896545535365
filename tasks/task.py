"""`Task`: what is being solved. The environments, the trainer, the benchmark and `solve` all score through it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import OBJECTIVES, Solution, beamform, beamform_batch
from ..beamforming.engines import ENGINE_TABLE
from ..network import Channels, ChannelSource, Pilots, Quota, Scenario
from ..support.checks import check_choice
from ..support.seeds import PILOT_STREAM, make_rng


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
    engine: str = "fp"
    as_v0: bool = False  # as the -v0 environments: estimates are taken for the truth, and fp is fp-v0

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ENGINE_TABLE)
        check_choice("objective", self.objective, OBJECTIVES)
        if self.weights is not None:  # a tuple, so that tasks compare
            vars(self)["weights"] = tuple(np.ravel(self.weights).tolist())

    def engine_for(self, name: str) -> str:
        return "fp-v0" if name == "fp" and self.as_v0 else name

    def draw(self, seed: int) -> Instance:
        """The source's network of this seed."""
        return self.sound(self.source.sample(seed), seed)

    def draw_batch(self, seeds: Sequence[int]) -> list[Instance]:
        """`draw` for each seed. A scenario builds all its networks at once."""
        if type(self.source) is not Scenario:  # a subclass may sample in its own way
            return [self.draw(seed) for seed in seeds]
        networks = self.source.sample_batch(seeds)
        return [self.sound(channels, seed) for channels, seed in zip(networks, seeds, strict=True)]

    def sound(self, channels: Channels, noise: int | np.random.Generator) -> Instance:
        """Send the pilots through a network. Their `noise` comes from a generator, or from the network's seed."""
        if self.pilots is None:
            return Instance(channels, channels.without_errors() if self.as_v0 else channels)
        rng = noise if isinstance(noise, np.random.Generator) else make_rng(noise, PILOT_STREAM)
        known = self.pilots.estimate(channels, rng)
        return Instance(channels, known.without_errors() if self.as_v0 else known)

    def design(self, known: Channels, eta: ArrayLike, silent: ArrayLike | None = None) -> Solution:
        """The engine's beams for η, with the rates that they promise on the known channels."""
        return beamform(known, eta, self.engine_for(self.engine), self.objective, self.weights, silent=silent)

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
        known = [instance.known for instance in instances]
        weights = [self.weights] * len(instances)
        solutions = beamform_batch(
            known, etas, self.engine_for(self.engine), self.objective, weights, threads=threads
        )
        return [
            self.judge(instance, solution) for instance, solution in zip(instances, solutions, strict=True)
        ]
