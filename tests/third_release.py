"""What commit 0a17f35 released. Run on that commit, this script wrote data/0a17f35/, which never changes."""

import contextlib
import importlib
import json
import re
import shutil
import warnings
from pathlib import Path

import released
from released import SMALL
from second_release import IMPAIRED, OWN_CODE, decisions

FOLDER = Path(__file__).with_name("data") / "0a17f35"
# Attributes of classes that the reference does not show.
UNDOCUMENTED = (
    r"Env(V1)?\.(beamformer|default_task|is_central|shared_parts|slot_state)|ParallelEnv\.metadata|\.format"
    r"|(V1|LocalEnv|RefineEnv)\.feature_spaces|TrafficEnv\.complete"
)
LOCAL = {"num_aps": 9, "num_ues": 6, "area_side": 200.0, "ap_antennas": 4}
ONE_STEP = {
    "converged": {**SMALL, "engine": "converged"},
    "converged-impaired": {**IMPAIRED, "engine": "converged"},
    "office": {**SMALL, "propagation": "office", "area_side": 60.0, "area_depth": 30.0, "ap_height": 1.5},
    "street": {**SMALL, "propagation": "street", "ap_antennas": 2, "carrier_ghz": 3.5, "wrap_around": True},
    "free-space": {**SMALL, "propagation": "free-space", "fronthaul_bits": 10},
    "layout": {"num_ues": 4, "area_side": 80.0, "ap_positions": [[5, 5, 4], [70, 10, 6], [40, 75, 5]]},
}
CASES = {
    **{f"one-step-{name}": ("CellFreeDTDD-v1", options) for name, options in ONE_STEP.items()},
    **{
        f"task-{name}": (f"CellFreeDTDD-{name.capitalize()}-v1", {})
        for name in ("busy", "office", "street", "local")
    },
    "refine-office": ("CellFreeDTDDRefine-v0", {"task": "office"}),
    "local-default": ("CellFreeDTDDLocal-v0", {}),
    "local-mr": ("CellFreeDTDDLocal-v0", {**LOCAL, "local_beams": "mr", "weights": [1, 2, 0, 0.5, 1, 1]}),
    "local-reuse": ("CellFreeDTDDLocal-v0", {**LOCAL, "cluster": 3, "pilot_length": 2, "min_uplink_aps": 4}),
    "traffic-street": ("CellFreeDTDDTraffic-v1", {**SMALL, "propagation": "street"}),
}
AGENTS = {"one-step": "CellFreeDTDD-v1", "refine": "CellFreeDTDDRefine-v0", "local": "CellFreeDTDDLocal-v0"}
# The paper's algorithms are left out, since their values were corrected afterwards.
METHODS = {
    f"{method}-{name}": (method, keywords)
    for name, keywords, own_methods in (
        ("plain", SMALL, ("tdd-mmse", "guided", "greedy")),
        ("weighted", {**SMALL, "objective": "sumrate", "weights": [1, 2, 0, 0.5]}, ("tdd-mmse", "guided")),
        ("maxmin", {**SMALL, "objective": "maxmin", "engine": "converged"}, ()),
        ("impaired", IMPAIRED, ("tdd-mmse", "guided")),
        ("uplink-only", {**SMALL, "uplink_fraction": 1.0}, ()),
        ("local", {**LOCAL, "cluster": 3, "weights": [1, 2, 0, 0.5, 1, 1]}, ("greedy",)),
    )
    for method in ("tdd", "share", *own_methods)
}

_TINY = "--num-aps 4 --num-ues 2 --area-side 100"
_FOUR = "--num-aps 6 --num-ues 4 --area-side 100"
_MLP = "train --policy mlp --timesteps 1 --threads 1"
_BENCHMARK = "benchmark --workers 1 --networks 2"
OWN_SOLUTIONS = """
from dataclasses import replace
from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import beamform
def idle(channels): return beamform(channels, [0, 1] * 3, weights=[1, 1, 1, 0])
def silent(channels): return beamform(channels, [0, 1] * 3, silent=[1, 0, 0, 0, 0, 0])
def split(channels): return replace(allocate(channels, "tdd"), uplink_time_share=0.25)
"""
# The stored runs, and the commands that wrote them beside mine.py and the folder nets.
RUNS = {
    "benchmark": f"{_BENCHMARK} {_FOUR} --objective maxmin --methods share,mine:alternate",
    "tdd-benchmark": f"{_BENCHMARK} {_FOUR} --objective sumrate --methods guided,tdd,tdd-mmse",
    "paper-benchmark": f"{_BENCHMARK} {_FOUR} --methods alg1,share",
    "task-benchmark": f"{_BENCHMARK} --task office --methods share,ppo",
    "local-benchmark": f"{_BENCHMARK} {_FOUR} --ap-antennas 4 --cluster 2 --methods share,ppo",
    "files-benchmark": f"{_BENCHMARK} --channels nets --methods share",
    "own-solutions": f"{_BENCHMARK} {_FOUR} --methods solutions:idle,solutions:silent,solutions:split",
    "alg1-traffic": f"benchmark --workers 1 {_TINY} --task traffic --episodes 2 --episode-slots 4 --methods alg1",
    "gain": f"gain {_FOUR} --networks 2 --workers 1 --ues-per-antenna 2 --isolations-db 0 --budget 4",
    "training": f"{_MLP} {_TINY} --objective maxmin",
    "files-training": f"{_MLP} --channels nets",
}


def outcome(method, keywords):
    """What a method's result shows, on the true channels of one seeded network."""
    from cellfree_gym.baselines import allocate
    from cellfree_gym.tasks.keywords import make_task

    task = make_task(**keywords)
    instance = task.draw(3)
    found = task.judge(instance, allocate(instance.known, method, task=task)).solution
    return {
        "numbers": [found.value, *found.rates.tolist()],
        "exact": [found.eta.tolist(), found.counted.tolist(), found.uplink_time_share, found.engine],
    }


def _public_objects(reference):
    """All that the API reference shows."""
    for name in re.findall(r"(?m)^::: cellfree_gym\.(\S+)", reference):
        module, _, name = name.replace("rates.rates", "rates").rpartition(".")
        thing = getattr(importlib.import_module(f"cellfree_gym.{module}"), name)
        yield f"{module}:{name}", thing
        for member in released.own_members(thing):
            is_internal = (getattr(thing, member).__doc__ or "").startswith("Internal:")
            if not (is_internal or re.search(f"({UNDOCUMENTED})$", f"{name}.{member}")):
                yield f"{module}:{name}.{member}", getattr(thing, member)


def _write_files():
    from cellfree_gym.cli.main import main

    local = "--ap-antennas 4 --cluster 2"
    for suffix in ("npz", "mat"):
        main(f"generate {_FOUR} {local} --out gains.{suffix}".split())
        main(f"generate {_FOUR} --propagation office --out network.{suffix}".split())
        for method in ("share", "tdd"):
            main(f"solve gains.{suffix} --cluster 2 --method {method} --out plan-{method}.{suffix}".split())
        for method in ("alg1", "tdd"):
            main(f"solve network.{suffix} --method {method} --out solution-{method}.{suffix}".split())
    main(f"generate {_TINY} --networks 3 --out nets".split())
    Path("mine.py").write_text(OWN_CODE)
    Path("solutions.py").write_text(OWN_SOLUTIONS)
    for name, command in RUNS.items():
        main([*command.split(), "--out", name])
    for pattern in ("*.py", "**/.lock", "**/*.png", "**/*.pdf", "**/*.csv", "*/results.json"):
        for path in Path().glob(pattern):
            path.unlink()
    for path in [*Path().glob("**/tensorboard"), *Path().glob("__pycache__")]:
        shutil.rmtree(path)


if __name__ == "__main__":
    from cellfree_gym.agents import load_agent

    warnings.simplefilter("ignore")
    root = Path(importlib.import_module("cellfree_gym.envs").__file__).parents[1]
    objects = _public_objects("\n".join(page.read_text("utf-8") for page in root.glob("docs/api/*.md")))
    FOLDER.mkdir()
    released.write_pins(FOLDER, dict(objects), CASES)
    with contextlib.chdir(FOLDER):
        _write_files()
        agents = {name: decisions(load_agent(name), env_id).tolist() for name, env_id in AGENTS.items()}
        Path("decisions.json").write_text(json.dumps(agents) + "\n")
        Path("methods.json").write_text(
            json.dumps({name: outcome(*METHODS[name]) for name in METHODS}) + "\n"
        )
