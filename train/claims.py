"""What any report may claim of dynamic against conventional TDD, and the reason where it may claim nothing."""

from collections.abc import Iterable, Iterator

from ..network import Network, Scenario
from ..support.arrays import Reals
from ..support.comparison import Interval, as_text, paired_difference
from ..tasks import Task
from ..tasks.description import CONVENTIONAL, describe_task
from ..tasks.sources import CycledShares

LEAST_RATE = 0.01  # bit/s/Hz, that of an SINR of -22 dB. No verdict and no percentage rests on less.
ZERO_RATES = (
    f"The values are practically zero, below {LEAST_RATE} bit/s/Hz, so they do not show which scheme is better. "
    "Either some UEs are out of reach, or the positions, gains or powers are in other units."
)
LEAST_SENT_BPS = 1e4
NOTHING_SENT = (
    "Practically nothing was sent, so the delays do not show which method is better. "
    "Either hardly a file arrived, or the rates are practically zero."
)


def one_direction(source: object, channels: Network) -> str:
    """Why dynamic TDD has nothing to gain on this network of the source, if all UEs have one direction."""
    sends = channels.uplink[channels.reachable]
    if not sends.size or sends.any() != sends.all():
        return ""
    lacking = "downlink" if sends[0] else "uplink"
    if sends.size < channels.num_ues:
        cause = f"No UE with a path is in {lacking}"
    elif isinstance(source, Scenario) and source.ue_directions is None and 0 < source.uplink_fraction < 1:
        rounding = f"{source.uplink_fraction:g} rounds to {sends.sum()} of {sends.size} UEs"
        cause = f"No UE is in {lacking}, since an uplink fraction of {rounding}"
    else:
        cause = f"No UE is in {lacking}"
    return f"{cause}. With one direction, dynamic TDD has nothing to gain over {CONVENTIONAL}."


def describe_comparison(task: Task, networks: Iterable[Network], origin: str = "") -> list[str]:
    """As `describe_task`, and with the reason if some of the networks leave nothing to compare."""
    if isinstance(task.source, CycledShares):  # its first network does not stand for the others
        networks = task.beamformer.sample(task.source, range(len(task.source.uplink_fractions)))
    causes = []

    def noting_causes() -> Iterator[Network]:  # in one pass, since a folder's files may not fit in memory
        for channels in networks:
            causes.append(one_direction(task.source, channels))
            yield channels

    sentences = describe_task(task, noting_causes(), origin)
    some = "In some of the networks: " if len(set(causes)) > 1 else ""
    return sentences + [some + cause for cause in dict.fromkeys(causes) if cause]


def rate_gain(rates: Reals, reference: Reals) -> Interval:
    """The relative gain in the mean rate, which is undefined over rates that are practically zero."""
    if reference.mean() < LEAST_RATE:
        return Interval(None)
    return paired_difference(rates, reference, relative=True)


def conventional_lead(
    conventional: float,
    dynamic: float,
    rival: str,
    higher_is_better: bool = True,
    *,
    is_clear: bool,
    are_rates: bool = True,
) -> str:
    """The sentence for a report in which conventional TDD is ahead of `rival`, and else nothing.

    A lead `is_clear` unless its interval, or its range over random draws, allows 0.
    """
    if are_rates and max(conventional, dynamic) < LEAST_RATE:
        return f"\n{ZERO_RATES}\n"
    if conventional == dynamic or (conventional > dynamic) != higher_is_better:
        return ""
    lead = "wins here" if is_clear else "is ahead here, but that may be chance"
    return f"\nConventional TDD {lead}: it has {conventional:.4g}, and {as_text(rival)} has {dynamic:.4g}.\n"
