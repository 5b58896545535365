"""An entry of `OBJECTIVE_TABLE` is all that a further objective needs."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.eval.store import read_rows

# In a process of its own, so that the entry is there before the commands are imported.
COMMANDS = """
import sys
from cellfree_gym.beamforming.objectives import OBJECTIVE_TABLE, Objective
OBJECTIVE_TABLE["harmonic"] = Objective("harmonic", "harmonic mean", -1.0)
for name, module in list(sys.modules.items()):
    if name.startswith("cellfree_gym") and hasattr(module, "OBJECTIVES"):
        module.OBJECTIVES = tuple(OBJECTIVE_TABLE)
from cellfree_gym.cli.main import main
tiny = "--num-aps 4 --num-ues 2 --area-side 100 --objective harmonic"
main(f"benchmark {tiny} --networks 3 --workers 1 --methods share,alg1,ppo --out benchmark".split())
main(f"train {tiny} --timesteps 1 --threads 1 --out run".split())
main("solve net.npz --objective harmonic --out searched.npz".split())
main("solve net.npz --agent run --out learnt.npz".split())
"""


def harmonic(rates):
    """Like the sum, it is not scaled by the number of UEs."""
    return 1 / np.reciprocal(rates).sum()


@pytest.mark.slow
def test_the_harmonic_mean_works_in_benchmark_train_and_solve(cli, small):
    small.save("net.npz")
    done = subprocess.run(
        [sys.executable, "-c", COMMANDS], capture_output=True, encoding="utf-8", errors="replace"
    )
    assert done.returncode == 0, done.stderr
    for row in read_rows("benchmark", added=True):
        assert row["common"]["harmonic"] == pytest.approx(harmonic(row["common"]["rates"]))
    assert "| harmonic |" in Path("benchmark/results.md").read_text("utf-8")
    assert Path("benchmark/cdf_common.png").stat().st_size > 10_000
    assert json.loads(Path("run/agent.json").read_bytes())["scores"]["measure"].startswith("harmonic")
    for file in "searched.npz", "learnt.npz":
        with np.load(file) as solution:
            assert solution["value"] == pytest.approx(harmonic(solution["rates"]))
