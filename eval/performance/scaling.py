"""Time and memory against the network's size, and speed against the number of threads."""

import math
import multiprocessing
import sys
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
from ...support.timing import mean_seconds, peak_mib, wall_seconds
from ..plots import add_legend, panels, style
from .measures import Measure, Measures

_SWEEPS = {
    "APs, with a quarter as many UEs": {
        aps: {"num_aps": aps, "num_ues": aps // 4} for aps in (16, 64, 144, 256, 625)
    },
    "UEs, with 64 APs": {ues: {"num_ues": ues} for ues in (4, 8, 16, 32, 64)},
    "antennas of an AP": {m: {"ap_antennas": m} for m in (1, 2, 4, 8)},
}
_CALLS = ("fp reward", "reset", "agent's pass")
_BATCH = "speed-up of a batch"
_LARGE = {"num_aps": 625, "num_ues": 160}


def _same_density(changes: dict[str, Any]) -> Scenario:
    return Scenario(**changes, area_side=62.5 * math.sqrt(changes.get("num_aps", 64)))


def _costs(name: str, scenario: Scenario, networks: int = 3) -> list[Measure]:
    """The mean time of each of `_CALLS`, and the peak memory of those without torch."""
    env, agent, seeds = CellFreeDTDDEnv(source=scenario), load_agent(), split_seeds("test", networks)

    def calls(seed: int) -> list[Callable[[], object]]:
        channels = scenario.sample(seed)
        eta = allocate(channels, "share").eta
        return [lambda: beamform(channels, eta), env.reset, lambda: agent.allocate(channels)]

    seconds = np.mean([[mean_seconds(call, at_least=0.03) for call in calls(seed)] for seed in seeds], axis=0)
    found = {"time": seconds, "memory": list(map(peak_mib, calls(seeds[0])[:2]))}
    return [
        Measure(f"{name}: {form} of {call}", form, value)
        for form, values in found.items()
        for call, value in zip(_CALLS, values, strict=False)
    ]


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
    counts = range(1, min(available_cores(), 8) + 1)
    tries = np.array(
        [[wall_seconds(beamform_batch, networks, etas, threads=n) for n in counts] for _ in range(9)]
    )
    return np.median(tries[:, :1] / tries, axis=0).tolist()


def sizes_and_threads(_: int) -> Measures:
    large, usual = _costs("625 APs, 160 UEs", _same_density(_LARGE), 6), _costs("Table 1", Scenario(), 24)
    yield Measure(
        "fp at 625 APs and 160 UEs, in fp rewards on Table 1", "cost", large[0].value, usual[0].value
    )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        if mib := pool.submit(_large_process_mib).result():
            yield Measure("a process with that environment, the rules and the agent", "memory", mib)
    for threads, speedup in enumerate(_thread_speedups(), 1):
        yield Measure(f"{_BATCH}, threads={threads}", "ratio", speedup)
    yield from (*large, *usual)
    for label, sweep in _SWEEPS.items():
        for size, changes in sweep.items():
            yield from _costs(f"{size} {label}", _same_density(changes))


@paper_style()
def draw(found: dict[str, float], picture: Path) -> None:
    figure, axes = panels(4, 2)
    for column, (label, sweep) in enumerate(_SWEEPS.items()):
        for panel, form, calls, unit, factor in (
            (axes[column], "time", _CALLS, "time (ms)", 1e3),
            (axes[4 + column], "memory", _CALLS[:2], "peak memory (MiB)", 1),
        ):
            for index, call in enumerate(calls):
                curve = [factor * found[f"{size} {label}: {form} of {call}"] for size in sweep]
                panel.loglog(list(sweep), curve, **style(index))
            panel.set_xticks(list(sweep), list(map(str, sweep)), rotation=45 if max(sweep) > 99 else 0)
            panel.minorticks_off()
            panel.set(xlabel=label.replace(", with ", ", with\n"), ylabel=unit)
    speedups = [value for label, value in found.items() if label.startswith(_BATCH)]
    threads = np.arange(1, len(speedups) + 1)
    axes[3].plot(threads, speedups, **style(0))
    axes[3].plot(threads, threads, color="grey", linestyle=":")
    axes[3].set(xlabel="threads", ylabel=_BATCH, xticks=threads)
    for panel in (*axes[:3], *axes[4:7]):
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.yaxis.set_major_formatter("{x:g}")
    axes[7].remove()
    add_legend(figure, axes[0], _CALLS)
    save_figure(figure, picture)
