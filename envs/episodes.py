"""One whole traffic episode under a policy, and its figures."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from ..network.traffic import SlotView, Traffic
from ..support.arrays import Bools, Reals
from ..support.checks import check_kind
from .observation import Observation
from .traffic import CellFreeDTDDTrafficEnv


class Episode(NamedTuple):
    """Files that are unfinished at the end count with their wait so far, so starving a UE does not pay.

    User-perceived throughput, `upt`, is a file's size over its delay. It is of the finished files, and 0 if a
    direction has none.
    """

    mean_delay_s: float
    p95_delay_s: float
    throughput_bps: float
    offered_bps: float
    late_service: float  # bits sent over bits arrived, in the second half
    drops: int
    switches_per_slot: float
    decision_s: float  # CPU time for each slot
    unconverged_slots: int
    mean_reward: float = 0.0
    mean_upt_downlink_bps: float = 0.0
    p5_upt_downlink_bps: float = 0.0
    mean_upt_uplink_bps: float = 0.0
    p5_upt_uplink_bps: float = 0.0


def _perceived(delays: Reals, uplinks: Bools, traffic: Traffic) -> dict[str, float]:
    found = {}
    for way, name in enumerate(("downlink", "uplink")):
        if len(rates := traffic.bits_by_direction[way] / delays[uplinks == way]):
            found[f"mean_upt_{name}_bps"] = float(rates.mean())
            found[f"p5_upt_{name}_bps"] = float(np.quantile(rates, 0.05))
    return found


def play_episode(env: gymnasium.Env, seed: int, decide: Callable[[Observation], np.ndarray]) -> Episode:
    """`env` is the traffic environment, with or without wrappers."""
    core = check_kind("the environment", env.unwrapped, CellFreeDTDDTrafficEnv)
    observation, info = env.reset(seed=seed)
    arrived, sent = [info["arrived_bits"]], []
    delays: list[float] = []
    uplinks: list[bool] = []
    drops, switches, unconverged, seconds, truncated = info["drops"], 0, 0, 0.0, False
    earned = 0.0
    while not truncated:
        began = time.process_time()
        action = decide(observation)
        seconds += time.process_time() - began
        observation, reward, terminated, truncated, info = env.step(action)
        earned, truncated = earned + float(reward), terminated or truncated
        arrived.append(info["arrived_bits"])
        sent.append(info["sent_bits"])
        delays += core.file_delays
        uplinks += core.file_uplinks
        drops, switches = drops + info["drops"], switches + info["switches"]
        unconverged += not info["converged"]
    perceived = _perceived(np.array(delays), np.array(uplinks), core.traffic)
    delays = [*delays, *core.waiting_times()] or [0.0]
    slots, half = len(sent), len(sent) // 2
    late_arrivals = sum(arrived[half:slots])
    return Episode(
        mean_delay_s=float(np.mean(delays)),
        p95_delay_s=float(np.quantile(delays, 0.95)),
        throughput_bps=sum(sent) / (slots * core.traffic.slot_s),
        offered_bps=sum(arrived[:slots]) / (slots * core.traffic.slot_s),
        late_service=sum(sent[half:]) / late_arrivals if late_arrivals else 1.0,
        drops=drops,
        switches_per_slot=switches / slots,
        decision_s=seconds / slots,
        unconverged_slots=unconverged,
        mean_reward=earned / slots,
        **perceived,
    )


def scheduler_policy(
    scheduler: Callable[[SlotView], Any], env: gymnasium.Env
) -> Callable[[Observation], np.ndarray]:
    """For `play_episode`: a scheduler, which reads the environment's `view` and not the observation."""
    core = check_kind("the environment", env.unwrapped, CellFreeDTDDTrafficEnv)
    return lambda _: scheduler(core.view)
