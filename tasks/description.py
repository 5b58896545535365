"""The opening of every report: its networks and assumptions, in plain sentences."""

import hashlib
from collections.abc import Iterable, Sequence

from ..beamforming import Frame
from ..beamforming.objectives import find_objective
from ..network import Network, Quota
from ..support.comparison import as_text
from .task import Task

CONVENTIONAL = "conventional TDD"


def network_digest(channels: Network) -> str:
    """Equal for equal networks, so that a source which repeats itself is not counted twice."""
    arrays = (channels.gain_ue_ap, channels.gain_ap_ap, channels.gain_ue_ue)
    # In single precision, since a network's files in two formats may differ in the last digits.
    content = b"".join(array.astype("f4").tobytes() for array in arrays) + channels.uplink.tobytes()
    return hashlib.sha256(content).hexdigest()[:16]


def describe_task(task: Task, networks: Iterable[Network], origin: str = "") -> list[str]:
    """`networks` are those of the report, or a sample of them. `origin` says where they are from."""
    count, assumptions = 0, dict[str, int]()
    for count, channels in enumerate(networks, 1):
        if count == 1:
            first = channels
        for assumption in channels.assumptions:
            assumptions[assumption] = assumptions.get(assumption, 0) + 1
    known, beams = task.beamformer.describe(first)
    return [
        f"Networks: {_describe_source(task, first, origin)}",
        *(
            text if found == count else f"In some of the networks: {text}"
            for text, found in assumptions.items()
        ),
        f"Channel knowledge: {known}.",
        f"Beams: {beams}",
        f"Objective: {_describe_objective(task)}.",
    ]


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
