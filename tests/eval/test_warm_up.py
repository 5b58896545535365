import subprocess
import sys

import pytest

from cellfree_gym.support.jit.cache import cache_folder

MAIN = "from cellfree_gym.cli.main import main\n"
LISTING = "\nfrom cellfree_gym.support.jit.cache import outcomes\nprint('USED', *(f.name for f in outcomes))"
USE_ALL = """
import gymnasium, numpy as np
from cellfree_gym.baselines import METHODS
from cellfree_gym.envs import KINDS
from cellfree_gym.network.laws import LAWS
for env_id in [name for name in gymnasium.registry if name.startswith("CellFree")]:
    env = gymnasium.make(env_id)
    env.reset(seed=1)
    env.step(np.arange(env.unwrapped.num_aps) % 2)
ONE = "--networks=1", "--workers=1"
small = "--num-aps 4 --num-ues 2 --workers 1"
for law in LAWS:
    methods = ",".join(METHODS) + ",ppo,refine" if law == "office" else "alg1,guided"
    main(f"benchmark --methods {methods} --networks 1 --propagation {law} {small}".split())
    for kind in "traffic", "traffic-v1":
        main(f"benchmark --env {kind} --episodes 1 --episode-slots 3 --propagation {law} {small}".split())
for task in "office", "overloaded", "fairness":  # the last two make groups
    main(["benchmark", f"--task={task}", "--methods=tdd-best[equal_energy=true],mixed[budget=6]", *ONE])
main(["benchmark", "--task=local", "--methods=tdd,tdd-best,tdd-dddsu,mixed[budget=6],share,ppo", *ONE])
main("benchmark --task city --methods tdd,guided,ppo --networks 1 --workers 1".split())
main(f"benchmark --ue-antennas 2 --fronthaul-bits 6 --methods alg2,guided,ppo --networks 1 {small}".split())
real = "--radio nr --ue-antennas 2 --streams 2 --subbands 2"
main(f"benchmark {real} --methods guided,ppo --networks 1 {small}".split())
main("advise net.mat --demand-mbps 20".split())
main("solve net.mat --method alg2 --engine converged".split())
"""


@pytest.mark.slow
def test_after_compile_nothing_compiles(cli, small):
    """It counts the kernels that each process uses, since earlier tests may have filled the cache."""
    small.save("net.mat")
    compiling, using = (
        subprocess.run([sys.executable, "-c", MAIN + code + LISTING], capture_output=True)
        for code in ("main(['compile'])", USE_ALL)
    )
    assert (compiling.returncode, using.returncode) == (0, 0), (compiling.stderr, using.stderr)
    assert str(cache_folder()).encode() in compiling.stdout
    compiled, used = (set(done.stdout.split(b"USED")[-1].split()) for done in (compiling, using))
    assert used and used <= compiled, used - compiled
    assert b"Warning" not in compiling.stderr
    assert b"compiling" not in using.stderr
