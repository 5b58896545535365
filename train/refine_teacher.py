"""The search that a refining agent imitates: it scores several tries from one state, with the engine."""

import numpy as np

from ..agents.flip_candidates import BASES, rank_tries
from ..baselines.search import flipped
from ..envs.one_step import CellFreeDTDDEnvV1
from ..envs.refine import TRIED_ETA
from ..support.arrays import Bools, Reals
from .environments import Opened

_LIKELY_FLIPS, _OTHER_FLIPS, _JOINED_FLIPS = 9, 1, 4  # that it tries from a state
_GAIN_UNIT = 0.005


def teach(episode: Opened, leads: Reals, noise: Reals) -> tuple[np.ndarray, Reals]:
    """Single flips, mostly those that the policy favours, and then the best of them with the next best.

    `leads` are the policy's logits of its modes, and `noise` orders the modes for the other flips. Returns the η
    that it tried, and a weight for each.
    """
    core: CellFreeDTDDEnvV1 = episode.core
    tried = episode.observation["tried"]
    before = max(float(np.expm1(episode.observation["progress"][1])), 1e-300)
    tried_etas = tried[..., TRIED_ETA] > 0
    seen = {eta.tobytes() for eta in tried_etas}
    bases = tried_etas[rank_tries(tried[None], episode.observation["tried_gain"][None])[0, :BASES]]

    def is_new(eta: Bools) -> bool:
        was_seen = eta.tobytes() in seen
        seen.add(eta.tobytes())
        return not was_seen

    def gains_of(etas: list[Bools]) -> list[float]:
        return [np.clip(value / before - 1, -1, 1) for value in core.promised_rewards(etas)]

    likeliest = np.argsort(-leads[: bases.size])
    others = likeliest[np.argsort(noise[likeliest])]
    etas: list[Bools] = []
    aps: list[int] = []
    for modes, count in ((likeliest, _LIKELY_FLIPS), (others, _LIKELY_FLIPS + _OTHER_FLIPS)):
        for base, ap in zip(*np.unravel_index(modes, bases.shape), strict=True):
            if len(etas) < count and is_new(eta := flipped(bases[base], ap)):
                etas.append(eta)
                aps.append(ap)
    if not etas:  # a tiny network whose every η was tried
        return bases[:1], np.zeros(1)
    gains = gains_of(etas)
    first, *rest = np.argsort(gains)[::-1]
    helpers = [aps[i] for i in rest if etas[i][aps[i]] != etas[first][aps[i]]]
    helpers = list(dict.fromkeys(helpers))[: _JOINED_FLIPS - 1]
    joined = [flipped(etas[first], *group) for group in (*([ap] for ap in helpers), helpers[:2])]
    joined = list(filter(is_new, joined))
    # Nearly in proportion to a gain, and small but still ordered for a loss.
    weights = np.exp(np.arcsinh(np.array(gains + gains_of(joined)) / _GAIN_UNIT))
    return np.array(etas + joined), weights / (weights.sum() + 5)
