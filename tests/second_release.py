"""What commit 1807e84 released. Run on that commit, this script wrote data/1807e84/, which never changes."""

import contextlib
import importlib
import json
import re
import shutil
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import released
from released import CROWDED, SMALL

FOLDER = Path(__file__).with_name("data") / "1807e84"
PACKAGES = (*released.PACKAGES, "tasks", "network.traffic", "eval.traffic")
DOCUMENTED = released.DOCUMENTED | {
    "baselines.methods": ["METHOD_TABLE", "Method"],
    "beamforming.engines": ["ENGINE_TABLE"],
    "beamforming.flips": ["flip_gains"],
    "envs.multi_agent": ["CellFreeParallelEnv", "parallel_env"],
    "support.console": ["spell_out_missing_characters"],
    "tasks.named": ["TASK_TABLE"],
}
TASKS = ("paper", "crowded", "overloaded", "arrays", "fairness", "impaired", "city", "large")
IMPAIRED = {**SMALL, "pilot_length": 2, "coherence_length": 50, "fronthaul_bits": 6, "ue_power_control": True}
# The values of `converged` were corrected afterwards. The -v0 cases of the first release hold its old digits.
ONE_STEP = {name: options for name, options in released.ONE_STEP.items() if "converged" not in name} | {
    "impaired": IMPAIRED,
    "isolated": {**SMALL, "ap_isolation_db": 20.0},
    "changed-task": {"task": "impaired", "num_aps": 9, "pilot_power_w": 0.01, "objective": "sumrate"},
}
REFINE = {
    "table-1": {},
    "crowded": CROWDED,
    "impaired": IMPAIRED,
    "arrays": {**SMALL, "ap_antennas": 2, "ue_antennas": 2, "tries": 4},
    "quota": {**SMALL, "min_uplink_aps": 5, "weights": [1, 2, 0, 0.5], "objective": "sumrate"},
    "fairness": {"task": "fairness"},
    "city": {"task": "city"},
}
TRAFFIC = released.TRAFFIC | {
    "impaired": IMPAIRED,
    "guard": {**SMALL, "guard_s": 1e-3, "uplink_file_bits": 1e6},
}
CASES = {
    **{f"one-step-{name}": ("CellFreeDTDD-v1", options) for name, options in ONE_STEP.items()},
    **{f"task-{name}": (f"CellFreeDTDD-{name.capitalize()}-v1", {}) for name in TASKS},
    **{f"refine-{name}": ("CellFreeDTDDRefine-v0", options) for name, options in REFINE.items()},
    **{f"traffic-{name}": ("CellFreeDTDDTraffic-v1", options) for name, options in TRAFFIC.items()},
}
AGENTS = {
    "one-step": "CellFreeDTDD-v1",
    "one-step-v0": "CellFreeDTDD-v0",
    "refine": "CellFreeDTDDRefine-v0",
    "traffic": "CellFreeDTDDTraffic-v0",
    "traffic-v1": "CellFreeDTDDTraffic-v1",
}

OWN_CODE = """def alternate(channels):
    return [ap % 2 for ap in range(channels.num_aps)]


def total(channels, solution):
    return solution.sum_rate
"""
_TINY = "--num-aps 4 --num-ues 2 --area-side 100"
_MLP = f"train {_TINY} --policy mlp --timesteps 1 --threads 1"
# The stored runs, and the commands that wrote them beside a file mine.py with `OWN_CODE`.
RUNS = {
    "benchmark": "benchmark --num-aps 16 --num-ues 14 --area-side 60 --networks 3 --workers 1 "
    "--methods share,random[label=coin],mine:alternate",
    "task-benchmark": "benchmark --task impaired --networks 2 --workers 1 --methods share,ppo",
    "traffic-benchmark": f"benchmark {_TINY} --task traffic --loads 4 --episodes 2 --episode-slots 10 "
    "--workers 1 --methods rule,fixed[label=still],ppo",
    "training": f"{_MLP} --reward mine:total",
    "seeds": f"{_MLP} --seeds 3 --workers 1",
}


def decisions(agent, env_id):
    """The agent's actions in one seeded episode, of up to four steps."""
    env = gymnasium.make(f"cellfree_gym.envs:{env_id}", num_aps=16, num_ues=6, area_side=250.0)
    observation, actions, ended = env.reset(seed=5)[0], [], False
    while not ended and len(actions) < 4:
        actions.append(agent.predict(observation, deterministic=True)[0])
        observation, _, ended, *_ = env.step(actions[-1])
    return np.array(actions)


def _public_objects(manual):
    """Of a class, the members that the manual names."""
    exported = {name: importlib.import_module(f"cellfree_gym.{name}").__all__ for name in PACKAGES}
    for module, names in {**exported, **DOCUMENTED}.items():
        for name in names:
            thing = getattr(importlib.import_module(f"cellfree_gym.{module}"), name)
            yield f"{module}:{name}", thing
            for member in released.own_members(thing):
                if re.search(rf"[.`]{member}\b", manual) and not re.match(
                    r"Scenario\.(draw|channels)$", f"{name}.{member}"
                ):
                    yield f"{module}:{name}.{member}", getattr(thing, member)


def _write_files():
    from cellfree_gym.agents import Agent
    from cellfree_gym.agents.informed import InformedNetwork
    from cellfree_gym.cli.main import main
    from cellfree_gym.tasks import load_records
    from cellfree_gym.tasks.records import save_records

    save_records("city", load_records("city"), "records")
    architecture = {"width": 8, "layers": 1, "gates": 2}
    card = {"task": "one-step", "policy": "informed", "objective": "geomean", "architecture": architecture}
    network = InformedNetwork(**architecture)
    network.logit.weight.data.normal_()
    Agent(network, card | {"quota": {"min_uplink_aps": 7, "min_downlink_aps": None}}).save("agent")
    for suffix in ("npz", "mat"):
        impaired = "--pilot-length 2 --coherence-length 50 --fronthaul-bits 6 --ue-power-control"
        main(f"generate {_TINY} {impaired} --out network.{suffix}".split())
        main(f"solve network.{suffix} --method share --out solution.{suffix}".split())
    Path("mine.py").write_text(OWN_CODE)
    for name, command in RUNS.items():
        main([*command.split(), "--out", name])
    for pattern in ("mine.py", "**/.lock", "**/*.png", "**/*.pdf", "**/*.csv"):
        for path in Path().glob(pattern):
            path.unlink()
    for path in list(Path().glob("**/tensorboard")):
        shutil.rmtree(path)


if __name__ == "__main__":
    from cellfree_gym.agents import load_agent

    warnings.simplefilter("ignore")
    root = Path(importlib.import_module("cellfree_gym.envs").__file__).parents[1]
    pages = [root / "README.md", *root.glob("docs/*.md"), *root.glob("examples/*.*")]
    objects = _public_objects("".join(page.read_text("utf-8") for page in pages))
    FOLDER.mkdir()
    released.write_pins(FOLDER, dict(objects), CASES)
    with contextlib.chdir(FOLDER):
        _write_files()
        agents = {name: decisions(load_agent(name), env_id).tolist() for name, env_id in AGENTS.items()}
        agents["stored"] = decisions(load_agent("agent"), AGENTS["one-step"]).tolist()
        Path("decisions.json").write_text(json.dumps(agents) + "\n")
