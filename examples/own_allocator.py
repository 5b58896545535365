"""Put one's own allocator into the benchmark. From a shell, this script is:

cellfree-gym benchmark --methods share,examples/own_allocator.py:nearest_ue --networks 10
"""

import numpy as np

from cellfree_gym.eval.networks import Networks
from cellfree_gym.eval.one_step import run_benchmark
from cellfree_gym.eval.report import write_report
from cellfree_gym.network import Channels
from cellfree_gym.support.console import spell_out_missing_characters


def nearest_ue(channels: Channels) -> np.ndarray:
    """Each AP takes the direction of the UE that stands nearest."""
    assert channels.ap_positions is not None and channels.ue_positions is not None
    distances = np.linalg.norm(channels.ap_positions[:, None] - channels.ue_positions, axis=2)
    return channels.uplink[distances.argmin(axis=1)]


if __name__ == "__main__":
    folder = run_benchmark(["share", nearest_ue], Networks(10), workers=1)
    spell_out_missing_characters()  # the report has an η, which redirected output on Windows lacks
    print(write_report(folder))
