"""The opening of every report: its networks and assumptions, in plain sentences."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..beamforming import Frame
from ..beamforming.objectives import find_objective
from ..network import Network, Quota
from ..network.radios import NAMED_RADIOS, has_real_rates
from ..support.comparison import as_text
from .task import Task

CONVENTIONAL = "conventional TDD"


def network_digest(channels: Network) -> str:
    """Equal for equal networks, so that a source which repeats itself is not counted twice."""
    arrays = [gain for band in channels.bands for gain in (band.gain_ue_ap, band.gain_ap_ap, band.gain_ue_ue)]
    # Networks without these settings keep the digests that runs have stored.
    if has_real_rates(channels) or channels.streams > 1:
        arrays.append(np.array([channels.max_rate or 0, channels.rate_gap_db, channels.streams]))
    # In single precision, since a network's files in two formats may differ in the last digits.
    content = b"".join(array.astype("f4").tobytes() for array in arrays) + channels.uplink.tobytes()
    return hashlib.sha256(content).hexdigest()[:16]


def describe_task(task: Task, networks: Iterable[Network], origin: str = "") -> list[str]:
    """`networks` are those of the report, or a sample of them. `origin` says where they are from."""
    count, assumptions, idealisations = 0, Counter[str](), Counter[str]()
    radios = set()
    for count, channels in enumerate(networks, 1):
        if count == 1:
            first = channels
        assumptions.update(channels.assumptions)
        idealisations.update(_idealisations(channels))
        radios.add((channels.max_rate, channels.streams, channels.shape[3]))

    def where_found(counts: Counter[str]) -> list[str]:
        return [
            text if found == count else f"In some of the networks: {text}" for text, found in counts.items()
        ]

    known, beams = task.beamformer.describe(first)
    return [
        f"Networks: {_describe_source(task, first, origin)}",
        *where_found(assumptions),
        f"Channel knowledge: {known}.",
        f"Beams: {beams}",
        f"Objective: {_describe_objective(task)}.",
        *(where_found(idealisations) if len(radios) > 1 else idealisations),
    ]


def _idealisations(network: Network) -> Iterator[str]:
    """What a real radio would do otherwise, where it can matter on this network."""
    highest = NAMED_RADIOS["nr"]["max_rate"]
    amplitudes = np.sqrt(network.gain_ue_ap * network.shape[2]).sum(axis=1)  # no beam can do better
    best_snr = amplitudes.max() ** 2 * max(network.ap_power_w, network.ue_power_w) / network.noise_w
    if network.max_rate is None and math.log2(1 + best_snr) > highest:
        yield (
            f"Rates: they have no ceiling, so a stream may be credited with more than the {highest:.2f} bit/s/Hz "
            "that 5G can deliver. The flag --radio nr sets that limit."
        )
    if network.streams > 1:
        yield "Streams: fp and converged choose their number. The paper's methods and other engines keep to one."
    elif network.shape[3] > 1:
        yield "Streams: each UE has one, though it has several antennas. The flag --streams allows more."


def _describe_source(task: Task, first: Network, origin: str) -> str:
    describe = getattr(task.source, "describe", None)
    own = describe() if callable(describe) else None
    if isinstance(own, str):
        return f"{origin}. {own}" if origin else own
    return f"{origin or f'from {type(task.source).__name__}'}. The first has {first.describe()}."


def _describe_objective(task: Task) -> str:
    text = f"the {find_objective(task.objective).words} of the UEs' rates"
    if isinstance(task.weights, tuple):
        text += f" under the weights {', '.join(f'{weight:g}' for weight in task.weights)}"
    if task.quota not in (Quota(), Quota(0, 0)):
        least = zip(vars(task.quota).values(), ("uplink", "downlink"), strict=True)
        text += ", with at least " + " and ".join(f"{aps} {way} APs" for aps, way in least if aps is not None)
    return text


def opening(sentences: Sequence[str]) -> str:
    """As a Markdown list."""
    return "".join(f"- {as_text(sentence)}\n" for sentence in sentences) + "\n"


def beside_conventional(solution: Frame, conventional: float) -> str:
    """A map's title."""
    return f"{solution.objective} {solution.value:.3g} bit/s/Hz; {CONVENTIONAL} {conventional:.3g}"
