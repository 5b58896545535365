"""Time and memory against the network's size, and speed against the number of threads."""

import math
import multiprocessing
import sys
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator

from ...agents import load_agent
from ...baselines import allocate
from ...beamforming import beamform, beamform_batch
from ...envs import CellFreeDTDDEnv
from ...network import Scenario, split_seeds
from ...support.pictures import paper_style, save_figure
from ...support.threads import available_cores
from ...support.timing import duration, mean_seconds
from ..plots import add_legend, panels, style
from ..store import Row

_SWEEPS = {
    "APs, with a quarter as many UEs": {
        aps: {"num_aps": aps, "num_ues": aps // 4} for aps in (16, 64, 144, 256, 625)
    },
    "UEs, with 64 APs": {ues: {"num_ues": ues} for ues in (4, 8, 16, 32, 64)},
    "antennas of an AP": {m: {"ap_antennas": m} for m in (1, 2, 4, 8)},
}
_CALLS = ("fp reward", "reset", "agent's pass")
_LARGE = {"num_aps": 625, "num_ues": 160}


def _same_density(changes: dict[str, Any]) -> Scenario:
    return Scenario(**changes, area_side=62.5 * math.sqrt(changes.get("num_aps", 64)))


def _peak_mib(call: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def _costs(scenario: Scenario, networks: int = 3) -> dict[str, list[float]]:
    """The mean seconds of each of `_CALLS`, and the peak MiB of the first two. Torch's memory is not traced."""
    env, agent, seconds = CellFreeDTDDEnv(source=scenario), load_agent(), []

    def calls(seed: int) -> list[Callable[[], object]]:
        channels = scenario.sample(seed)
        eta = allocate(channels, "share").eta
        return [lambda: beamform(channels, eta), env.reset, lambda: agent.allocate(channels)]

    seeds = split_seeds("test", networks)
    for seed in seeds:
        seconds.append([mean_seconds(call, at_least=0.03) for call in calls(seed)])
    return {
        "seconds": np.mean(seconds, axis=0).tolist(),
        "mib": [_peak_mib(call) for call in calls(seeds[0])[:2]],
    }


def _large_process_mib() -> float:
    """Run in a new process: its peak resident memory, with Python, torch and the compiled code."""
    env = CellFreeDTDDEnv(source=_same_density(_LARGE))
    env.reset(seed=split_seeds("test", 1)[0])
    for eta in (
        allocate(env.channels, "share").eta,
        allocate(env.channels, "strongest").eta,
        load_agent().allocate(env.channels),
    ):
        env.step(eta)
    if sys.platform == "linux":  # there getrusage starts from the parent's peak
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return 0.0


def _thread_speedups() -> list[float]:
    """Wall time of one batch: for each number of threads, the median speed-up of several tries."""
    networks = [Scenario().sample(seed) for seed in split_seeds("test", 64)] * 8
    etas = [allocate(channels, "share").eta for channels in networks]

    def seconds(threads: int) -> float:
        began = time.perf_counter()
        beamform_batch(networks, etas, threads=threads)
        return time.perf_counter() - began

    tries = np.array(
        [[seconds(threads) for threads in range(1, min(available_cores(), 8) + 1)] for _ in range(9)]
    )
    return np.median(tries[:, :1] / tries, axis=0).tolist()


def measure_scaling() -> Row:
    row: Row = {
        label: [_costs(_same_density(changes)) for changes in sweep.values()]
        for label, sweep in _SWEEPS.items()
    }
    row |= {
        "table_1": _costs(Scenario(), 24),
        "large": _costs(_same_density(_LARGE), 6),
        "threads": _thread_speedups(),
    }
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return row | {"large_mib": pool.submit(_large_process_mib).result()}


@paper_style()
def report_scaling(row: Row, picture: Path) -> list[list[str]]:
    figure, axes = panels(4, 2)
    for column, (label, sweep) in enumerate(_SWEEPS.items()):
        for panel, name, unit, factor in (
            (axes[column], "seconds", "time (ms)", 1e3),
            (axes[4 + column], "mib", "peak memory (MiB)", 1),
        ):
            for index, curve in enumerate(np.array([costs[name] for costs in row[label]]).T):
                panel.loglog(list(sweep), factor * curve, **style(index))
            panel.set_xticks(list(sweep), list(map(str, sweep)), rotation=45 if max(sweep) > 99 else 0)
            panel.minorticks_off()
            panel.set(xlabel=label.replace(", with ", ", with\n"), ylabel=unit)
    threads = np.arange(1, len(row["threads"]) + 1)
    axes[3].plot(threads, row["threads"], **style(0))
    axes[3].plot(threads, threads, color="grey", linestyle=":")
    axes[3].set(xlabel="threads", ylabel="speed-up of a batch", xticks=threads)
    for panel in (*axes[:3], *axes[4:7]):
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.yaxis.set_major_formatter("{x:g}")
    axes[7].remove()
    add_legend(figure, axes[0], _CALLS)
    save_figure(figure, picture)
    large, small = row["large"]["seconds"][0], row["table_1"]["seconds"][0]
    return [
        ["fp at 625 APs and 160 UEs", f"{large / small:,.0f} times its cost on Table 1 ({duration(large)})"],
        [
            "a process with that environment, the rules and the agent",
            f"{row['large_mib']:,.0f} MiB at its peak" if row["large_mib"] else "not measured",
        ],
        [f"a batch on {len(threads)} threads", f"{row['threads'][-1]:.2f}× as fast as on one"],
    ]
