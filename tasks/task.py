"""`Task`: what is being solved. The environments, the trainer, the benchmark and `solve` all score through it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import OBJECTIVES, Frame, LocalBeams
from ..beamforming.engines import ENGINE_TABLE
from ..beamforming.frame import Period, joined, period_rates
from ..beamforming.objectives import counted_weights, find_objective, like_slopes
from ..beamforming.time_division import split_by_ues
from ..network import ChannelSource, Network, Pilots, Quota, Scenario, Wideband
from ..network.channels import check_channels
from ..support.arrays import Reals
from ..support.checks import check_choice, check_kind
from .beamformers import Beamformer, CentralBeams, Engine, LocalPowers
from .legacy import FirstReleaseBeams


class Instance(NamedTuple):
    """One network as it is, and as its controller knows it.

    Attributes:
        channels: The true network, as `Channels`, as a `Wideband` or, for local beams, as `Gains`.
        known: The network from which η and the beams are chosen. With pilots it holds the estimates. If the channels
            are known exactly, it is the same object as `channels`.
    """

    channels: Network
    known: Network

    def with_directions(self, uplink: ArrayLike) -> "Instance":
        """The same true and known links, with other UEs sending.

        Args:
            uplink: (K,) true or 1 where the UE sends.
        """
        known = self.known.with_directions(uplink)
        return Instance(
            known if self.known is self.channels else self.channels.with_directions(uplink), known
        )


class Score(NamedTuple):
    """What an η achieves on the true channels.

    Attributes:
        solution: The frame with its rates on the true channels, which are all 0 if η is not feasible. That of an η
            on one band is a `Solution`, or for local beams a `Plan`.
        feasible: Whether η meets the quota. Conventional TDD always does.
    """

    solution: Frame
    feasible: bool


@dataclass(frozen=True)
class Task:
    """What is being solved: where networks come from, what is known of them, and how an η is judged.

    With a `LocalBeams` as the engine, its methods take `Gains` in place of `Channels`, and give a `Plan` in place of
    a `Solution`. For a `Wideband` they give a plain `Frame`. See docs/tasks.md for the named tasks.

    Attributes:
        source: Where the networks come from. By default it is `Scenario()`, the paper's network.
        pilots: The pilots from which the channels are estimated. With None they are known exactly. Local beams have
            their own pilots, and need None here.
        objective: One of `OBJECTIVES`.
        weights: (K,) the UEs' weights, by default all 1. They are exponents in the geometric mean, and factors in
            the other objectives.
        quota: The least numbers of uplink and downlink APs. By default each direction that has UEs needs one.
        engine: What makes the beams: a name from `ENGINES`, or a `LocalBeams`.
        as_v0: Whether central beams are made as in the `-v0` environments of the first release. Estimates are then
            taken for the truth, and the engines "fp" and "converged" stand for "fp-v0" and "converged-v0".
    """

    source: ChannelSource = field(default_factory=Scenario)
    pilots: Pilots | None = None
    objective: str = "geomean"
    weights: ArrayLike | None = None
    quota: Quota = field(default_factory=Quota)
    engine: Engine = "fp"
    as_v0: bool = False

    def __post_init__(self) -> None:
        check_choice("objective", self.objective, OBJECTIVES)
        check_kind("quota", self.quota, Quota)
        if self.pilots is not None:
            check_kind("pilots", self.pilots, Pilots)
        if self.weights is not None:  # a tuple, so that tasks compare
            vars(self)["weights"] = tuple(np.ravel(self.weights).tolist())
        if isinstance(self.engine, LocalBeams):
            vars(self)["_beamformer"] = LocalPowers(self.engine, self.pilots)
        else:
            central = FirstReleaseBeams if self.as_v0 else CentralBeams
            vars(self)["_beamformer"] = central(
                check_choice("engine", self.engine, ENGINE_TABLE), self.pilots
            )

    @property
    def beamformer(self) -> Beamformer:
        """Internal: the engine, in the one form that central and local beams have in common."""
        return vars(self)["_beamformer"]

    def for_search(self) -> "Task":
        """This task with the engine that is quick enough for many η."""
        return replace(self, engine=self.beamformer.quick)

    def for_final_numbers(self) -> "Task":
        """This task with the engine of benchmarks and records."""
        return replace(self, engine=self.beamformer.final)

    def draw(self, seed: int) -> Instance:
        """Draw a network from the source, and estimate its channels if the task has pilots.

        Args:
            seed: It decides the network and the pilots' noise.
        """
        return self.draw_batch([seed])[0]

    def draw_batch(self, seeds: Sequence[int]) -> list[Instance]:
        """`draw` for each seed. A scenario builds all its networks at once.

        Args:
            seeds: One seed for each network, such as those of `split_seeds`.
        """
        networks = self.beamformer.sample(self.source, seeds)
        return [self.estimate(channels, seed) for channels, seed in zip(networks, seeds, strict=True)]

    def estimate(self, channels: Network, noise: int | np.random.Generator) -> Instance:
        """Send the task's pilots, if it has any, through a network that you give.

        Args:
            channels: The true network.
            noise: A generator for the pilots' noise, or the network's seed, which gives the same noise as in `draw`.
        """
        return Instance(channels, self.beamformer.estimate(channels, noise))

    def design(self, known: Network, eta: ArrayLike, silent: ArrayLike | None = None) -> Frame:
        """Find the engine's beams for η. It does not check the quota.

        Args:
            known: The network as it is known, such as the `known` of an `Instance`.
            eta: (L,) 1 for an uplink AP and 0 for a downlink AP.
            silent: (L,) true or 1 for the APs that neither send nor receive.

        Returns:
            The beams, with the rates that they promise on the known channels.
        """
        return self.beamformer.design(known, eta, self.objective, self.weights, silent)

    def design_batch(
        self, known: Sequence[Network], etas: Sequence[ArrayLike] | np.ndarray, threads: int | None = None
    ) -> list[Frame]:
        """`design` for each network and its η.

        Args:
            known: The networks as they are known.
            etas: One η of shape (L,) for each network.
            threads: The number of threads, by default one for each core.
        """
        return list(self.beamformer.design_batch(known, etas, self.objective, self.weights, threads))

    def in_turns(self, known: Network) -> Frame:
        """The paper's conventional TDD, the method `tdd`. Each direction's time is in proportion to its counted UEs.

        Args:
            known: The network as it is known.

        Returns:
            The beams, with the rates that they promise on the known channels. `judge` gives the true rates.
        """
        return split_by_ues(self.beamformer.check(known), lambda eta: self.design(known, eta), self.weights)

    def redesign(self, known: Network, frame: Frame) -> Frame:
        """The same slots and shares, with this task's engine, objective and weights.

        Where a UE has several slots, their beams must suit each other. A slot then keeps its own beams, unless
        the engine's raise the frame's value.

        Args:
            known: The network as it is known.
            frame: A frame that was made on it.
        """
        weights = counted_weights(self.weights, known)

        def solved(period: Period, objective: str, period_weights: Reals) -> Period:
            first, network = period[0], known
            if len(period) < len(known.bands):
                network = Wideband([check_channels(known.bands[slot.band]) for slot in period])
            found = self.beamformer.design(network, first.eta, objective, period_weights, first.silent).slots
            pairs = zip(found, period, strict=True)
            return tuple(replace(new, share=old.share, band=old.band) for new, old in pairs)

        periods, first = frame.periods, frame.slots[0]
        idle = np.array([np.all([slot.idle for slot in period], axis=0) for period in periods])
        if frame.has_one_eta and not weights[idle[0]].any():
            return self.design(known, first.eta, first.silent)
        served = [np.any([slot.serves(known) for slot in period], axis=0) for period in periods]
        if np.sum(served, axis=0).max() <= 1:
            pairs = zip(periods, weights * ~idle, strict=True)
            return Frame(
                joined(solved(one, self.objective, own) for one, own in pairs), self.objective, weights
            )
        best = Frame(frame.slots, self.objective, weights)
        for place, period in enumerate(periods):
            exponents = like_slopes(
                find_objective(self.objective).slopes(best.rates, weights), period_rates(period)
            )
            tried = [*periods[:place], solved(period, "geomean", exponents), *periods[place + 1 :]]
            if (found := Frame(joined(tried), self.objective, weights)).value > best.value:
                best, periods[place] = found, tried[place]
        return best

    def judge(self, instance: Instance, solution: Frame) -> Score:
        """Check the quota, and find what a solution achieves on the true channels.

        Args:
            instance: The true and the known network.
            solution: A solution that was made on `instance.known`.
        """
        # The quota is for slots that serve both directions at once.
        bound = (slot for slot in solution.slots if solution.has_one_eta or slot.is_dynamic)
        if not all(self.quota.allows(instance.channels, slot.eta) for slot in bound):
            return Score(solution.switched_off(), False)
        if instance.known is not instance.channels:
            solution = solution.on(instance.channels, self.weights)
        return Score(solution, True)

    def score(self, instance: Instance, eta: ArrayLike, silent: ArrayLike | None = None) -> Score:
        """Design the beams for η on the known channels, and judge them on the true ones.

        Args:
            instance: The true and the known network, as `draw` gives them.
            eta: (L,) 1 for an uplink AP and 0 for a downlink AP.
            silent: (L,) true or 1 for the APs that neither send nor receive.
        """
        return self.judge(instance, self.design(instance.known, eta, silent))

    def score_batch(
        self,
        instances: Sequence[Instance],
        etas: Sequence[ArrayLike] | np.ndarray,
        threads: int | None = None,
    ) -> list[Score]:
        """`score` for each network and its η.

        Args:
            instances: The networks, as `draw_batch` gives them.
            etas: One η of shape (L,) for each network.
            threads: The number of threads, by default one for each core.
        """
        solutions = self.design_batch([instance.known for instance in instances], etas, threads)
        return [
            self.judge(instance, solution) for instance, solution in zip(instances, solutions, strict=True)
        ]
