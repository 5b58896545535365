"""What commit 8c3531f released. Run on that commit, this script wrote data/released/, which never changes."""

import importlib
import inspect
import json
import warnings
from pathlib import Path

import click
import gymnasium
import numpy as np

FOLDER = Path(__file__).with_name("data") / "released"
PACKAGES = ("network", "beamforming", "baselines", "envs", "agents")
# Named in the docs or the examples, beside each package's __all__.
DOCUMENTED = {
    "baselines.schedulers": ["make_scheduler"],
    "envs.episodes": ["play_episode"],
    "envs.sb3": ["CellFreeVecEnv"],
    "eval.jobs": ["Workers"],
    "eval.networks": ["Networks"],
    "eval.one_step": ["Scoring", "run_benchmark"],
    "eval.report": ["write_report"],
    "eval.soak": ["draw_case"],
    "eval.store": ["read_rows"],
    "train.run": ["train"],
    "train.settings": ["Settings"],
}
# Steps inside `Scenario.sample`, which no page, example or __all__ names.
NEVER_DOCUMENTED = {f"Scenario.{name}" for name in ("amplitudes", "channels", "draw_fading", "draw_layout")}
SMALL = {"num_aps": 9, "num_ues": 4, "area_side": 200.0}
CROWDED = {"num_aps": 8, "num_ues": 12, "area_side": 180.0}
ONE_STEP = {
    "table-1": {},
    "table-1-pilots": {"pilot_length": 16, "uplink_fraction": 0.25},
    "32-aps-24-ues": {"num_aps": 32, "num_ues": 24},
    "crowded": CROWDED,
    "crowded-converged": {**CROWDED, "num_ues": 6, "engine": "converged"},
    "ap-arrays": {**SMALL, "ap_antennas": 4, "angular_spread_deg": 10.0, "complex_channels": True},
    "ue-arrays": {**SMALL, "ap_antennas": 2, "ue_antennas": 2, "ap_placement": "random"},
    "ue-arrays-pilots": {**SMALL, "ue_antennas": 2, "pilot_length": 4, "pilot_power_w": 0.01},
    "sumrate": {**SMALL, "objective": "sumrate", "weights": [1, 2, 0, 0.5]},
    "maxmin": {**SMALL, "objective": "maxmin", "ue_power_w": 0.2, "noise_dbm": -90.0},
    "converged-pilots": {**SMALL, "engine": "converged", "pilot_power_w": 1e-3},
    "fp-paper": {**SMALL, "engine": "fp-paper"},
    "quota": {**SMALL, "min_uplink_aps": 5, "min_downlink_aps": 2},
    "blocked": {**SMALL, "blockage_probability": 0.6, "shadowing_std_db": 4.0},
    "downlink-only": {**SMALL, "uplink_fraction": 0.0},
}
TRAFFIC = {
    "table-1": {},
    "crowded": {**CROWDED, "load": 3.0},
    "pilots": {**SMALL, "pilot_length": 2, "uplink_share": 0.2},
    "arrays": {**SMALL, "ap_antennas": 2, "ue_antennas": 2, "complex_channels": True},
    "slow-switching": {**SMALL, "switch_slots": 2, "speed_mps": 10.0, "objective": "sumrate"},
    "full-buffer": {**SMALL, "full_buffer": True, "switch_slots": 0, "moving": False},
    "drops": {**SMALL, "load": 80.0, "buffer_files": 2},
}
CASES = {
    **{f"one-step-{name}": ("CellFreeDTDD-v0", options) for name, options in ONE_STEP.items()},
    **{f"traffic-{name}": ("CellFreeDTDDTraffic-v0", options) for name, options in TRAFFIC.items()},
}


def play(env_id, options):
    """The rewards of seeded actions, and up to 24 evenly spread entries and the mean of each observed array."""
    env, rng = gymnasium.make(f"cellfree_gym.envs:{env_id}", **options), np.random.default_rng(0)
    observations, rewards = [], []
    for seed in (0, None, 2 * 10**12 + 5):
        observations.append(env.reset(seed=seed)[0])
        eta = rng.random(env.action_space.n) < 0.5
        for _ in range(6 if "Traffic" in env_id else 4 if "Refine" in env_id else 1):
            observation, reward, *_ = env.step(eta)
            observations.append(observation)
            rewards.append(reward)
            eta = eta ^ (rng.random(len(eta)) < 0.2)
    found = {"rewards": np.array(rewards)}
    for key in observations[0]:
        flat = np.array([observation[key].ravel() for observation in observations])
        places = np.unique(np.linspace(0, flat.shape[1] - 1, 24).astype(int))
        found[key] = np.column_stack([flat[:, places], np.abs(flat).mean(axis=1)])
    return found


def parameters(function):
    """Each parameter's name, kind and default. Of a default that is no plain value, only that there is one."""
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        default = parameter.default
        plain = default is None or isinstance(default, bool | int | float | str)
        shown = "required" if default is parameter.empty else repr(default) if plain else "optional"
        found.append([name, parameter.kind.name, shown])
    return found


def own_members(thing):
    own_classes = [one for one in getattr(thing, "__mro__", ()) if "cellfree_gym" in one.__module__]
    return {member for one in own_classes for member in vars(one) if member[0] != "_"}


def _public_objects():
    exported = {name: importlib.import_module(f"cellfree_gym.{name}").__all__ for name in PACKAGES}
    for module, names in {**exported, **DOCUMENTED}.items():
        for name in names:
            thing = getattr(importlib.import_module(f"cellfree_gym.{module}"), name)
            yield f"{module}:{name}", thing
            for member in own_members(thing):
                if f"{name}.{member}" not in NEVER_DOCUMENTED:
                    yield f"{module}:{name}.{member}", getattr(thing, member)


def flags():
    from cellfree_gym.cli.main import group

    context = click.Context(group)
    commands = {name: group.get_command(context, name) for name in group.list_commands(context)}
    return {
        name: {
            flag: list(getattr(parameter.type, "choices", ()))
            for parameter in command.params
            for flag in (*parameter.opts, *parameter.secondary_opts)
        }
        for name, command in commands.items()
    }


def _describe(thing):
    if isinstance(thing, tuple) and all(isinstance(entry, str) for entry in thing):
        return {"entries": list(thing)}
    is_code = inspect.isfunction(thing) or (inspect.isclass(thing) and not issubclass(thing, Warning))
    return {"parameters": parameters(thing)} if is_code else {}


def write_pins(folder, objects, cases):
    names = {name: _describe(objects[name]) for name in sorted(objects)}
    for file, content in (("names.json", names), ("flags.json", flags())):
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
        (folder / file).write_text("{\n" + ",\n".join(lines) + "\n}\n")
    arrays = {f"{case}/{key}": values for case in cases for key, values in play(*cases[case]).items()}
    np.savez_compressed(folder / "environments.npz", **arrays)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    write_pins(FOLDER, dict(_public_objects()), CASES)
