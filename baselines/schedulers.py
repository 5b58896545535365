"""Baselines for the traffic environment: each maps what is known before a slot to its η."""

import functools
import inspect
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

import numpy as np

from ..beamforming import beamform
from ..network.traffic import DOWNLINK, UPLINK, SlotView, Traffic
from ..support.arrays import Bools, Reals
from ..support.checks import check_choice, check_integer, check_kind, check_number
from ..support.fields import setting
from .lookahead import Lookahead
from .methods import allocate
from .rules import gain_shares, share_preference
from .search import flipped, merit

Scheduler = Callable[[SlotView], Bools]


@dataclass
class FixedSplit:
    """One η for the whole episode. Each UE's strongest APs are dealt alternately to the two directions."""

    uplink_fraction: float = 0.5

    def __call__(self, view: SlotView) -> Bools:
        if view.eta is not None:
            return view.eta
        check_number("uplink_fraction", self.uplink_fraction, 0, 1)
        amplitudes = np.sqrt(view.channels.gain_ue_ap)
        shares = amplitudes / np.maximum(amplitudes.sum(axis=1, keepdims=True), 1e-300)
        eta, surplus = np.zeros(shares.shape[1], bool), np.zeros(len(shares))
        for ap in np.argsort(-shares.max(axis=0)):
            # Whichever direction leaves the UEs nearer to `uplink_fraction` of their shares in the uplink.
            eta[ap] = shares[:, ap] @ (surplus + (0.5 - self.uplink_fraction) * shares[:, ap]) < 0
            surplus += (eta[ap] - self.uplink_fraction) * shares[:, ap]
        return eta


@dataclass
class AdaptiveTdd:
    """All APs turn together, so the share of each direction follows its queues.

    They turn once the other direction's demand is `ratio` times their own.
    Demand is the sum of the queues to the power `exponent`; a small one counts the UEs that have data.
    """

    ratio: float = 2.0
    exponent: float = 1.0

    def __call__(self, view: SlotView) -> Bools:
        demand = (view.queues ** check_number("exponent", self.exponent, positive=True)).sum(axis=0)
        way = int(demand.argmax() if view.eta is None else view.eta[0])
        if not view.silence.any() and demand[1 - way] > check_number("ratio", self.ratio, 1) * demand[way]:
            way = 1 - way
        return np.full(view.channels.num_aps, way == UPLINK)


@dataclass
class StaggeredTdd:
    """Adaptive TDD in which the part `late_share` of the APs turns one silence later, and serves meanwhile."""

    ratio: float = 1.5
    exponent: float = 0.5
    late_share: float = 0.375
    _uplink: bool = field(default=False, init=False, repr=False)

    def __call__(self, view: SlotView) -> Bools:
        if view.eta is not None and (view.eta != self._uplink).any():
            return view.eta if view.silence.any() else np.full_like(view.eta, self._uplink)
        eta = AdaptiveTdd(self.ratio, self.exponent)(view)
        switching, self._uplink = view.eta is not None and eta[0] != self._uplink, bool(eta[0])
        if switching:
            needed = np.minimum(view.queues[:, int(not self._uplink)], 1) @ gain_shares(view.channels)
            late_aps = round(check_number("late_share", self.late_share, 0, 1) * len(eta))
            eta[np.argsort(-needed)[:late_aps]] ^= True
        return eta


def _queue_preference(view: SlotView, foresight: float, exponent: float = 1.0) -> Reals:
    """`share` with queues as weights. `foresight` mixes in the queue that each UE has yet to ask for."""
    asked = view.channels.uplink
    waiting = np.where(asked, view.queues[:, DOWNLINK], view.queues[:, UPLINK])
    return share_preference(view.channels, view.weights**exponent, foresight * waiting**exponent)


@dataclass
class SlotRule:
    """The `share` rule in every slot. An AP turns only if it prefers to by more than `hysteresis`, out of 1.

    A UE weighs as its queue to the power `exponent`.
    """

    hysteresis: float = 0.0
    foresight: float = 0.0
    exponent: float = setting(1.0, "Of a queue, as its UE's weight", added=True)

    def __call__(self, view: SlotView) -> Bools:
        exponent = check_number("exponent", self.exponent, positive=True)
        preference = _queue_preference(view, check_number("foresight", self.foresight, 0), exponent)
        if view.eta is None:
            return FixedSplit()(view) if self.hysteresis else preference > 0
        return np.where(
            np.abs(preference) > check_number("hysteresis", self.hysteresis, 0, 1), preference > 0, view.eta
        )


@dataclass
class SlotAlgorithm1:
    """Algorithm 1 in every slot, with the queues as weights; Algorithm 2 if N > 1."""

    def __call__(self, view: SlotView) -> Bools:
        if not view.weights.any():
            return FixedSplit()(view)
        method = "alg1" if view.channels.ue_antennas == 1 else "alg2"
        return allocate(view.channels, method, seed=view.slot, weights=view.weights).eta == 1


@dataclass
class SlotSearch:
    """Flips that raise the queue-weighted objective, net of the silence that they cost.

    A flip is taken if its gain over `horizon` slots, after the silence, exceeds the loss during it.
    The `candidates` APs that the rule most wants to turn are tried, each once.
    """

    horizon: float = 2.0
    candidates: int = 64

    def __call__(self, view: SlotView) -> Bools:
        last = FixedSplit()(view)
        if not view.weights.any():
            return last

        def worth(eta: Bools, silent: Bools | None = None) -> float:
            return merit(
                beamform(view.channels, eta, view.engine, weights=view.weights, silent=silent), view.weights
            )

        cost = 0 if view.eta is None else view.switch_slots
        waiting, urge = view.silence > 0, _queue_preference(view, 0.0) * np.where(last, -1, 1)
        eta, later = last, worth(last)
        now = worth(last, waiting) if waiting.any() else later
        for ap in np.argsort(-urge)[: check_integer("candidates", self.candidates, 1)]:
            trial = flipped(eta, ap)
            trial_later = worth(trial)
            if trial_later > later:
                trial_now = worth(trial, waiting | (trial != last)) if cost else now
                if self.horizon * (trial_later - later) + cost * (trial_now - now) > 0:
                    eta, later, now = trial, trial_later, trial_now
        return eta


SCHEDULERS: dict[str, Callable[..., Scheduler]] = {
    "fixed": FixedSplit,
    "tdd": AdaptiveTdd,
    "staggered": StaggeredTdd,
    "rule": SlotRule,
    "hysteresis": SlotRule,
    "alg1": SlotAlgorithm1,
    "search": SlotSearch,
    "lookahead": Lookahead,
}


@functools.cache
def _tuned(file_name: str) -> Any:
    return json.loads(resources.files(__package__).joinpath(file_name).read_text())


def _tuned_settings(name: str, traffic: Traffic | None) -> dict[str, Any]:
    slow = _tuned("tuned_traffic.json")["best"]
    if name in slow and (traffic is None or traffic.guard_s is None or traffic.switch_slots):
        return slow[name]
    given = traffic or Traffic()

    def distance(case: dict[str, Any]) -> float:
        return abs(case["load"] - given.load) + 20 * abs(case["uplink_share"] - given.uplink_share)

    return min(_tuned("tuned_traffic_v1.json")["cases"], key=distance)["best"].get(name, {})


def make_scheduler(name: str, traffic: Traffic | None = None, **options: Any) -> Scheduler:
    """Make a baseline of the traffic environment for one episode, with the settings that `cellfree-gym tune` found.

    Args:
        name: "fixed", "tdd", "staggered", "rule", "hysteresis", "alg1", "search" or "lookahead". See
            docs/traffic.md for what each does.
        traffic: The `traffic` of a `CellFreeDTDDTraffic-v1` environment, which chooses the settings of the nearest
            tuned load. Without it the settings are those for `CellFreeDTDDTraffic-v0`.
        **options: Settings that replace the tuned ones, such as `hysteresis=0.2`.

    Returns:
        A function from `env.unwrapped.view` to η, as a Boolean array of shape (L,).
    """
    kind = SCHEDULERS[check_choice("scheduler", name, SCHEDULERS)]
    for option in options:
        check_choice(f"option of {name}", option, list(inspect.signature(kind).parameters))
    if traffic is not None:
        check_kind("traffic", traffic, Traffic)
    return kind(**{**_tuned_settings(name, traffic), **options})
