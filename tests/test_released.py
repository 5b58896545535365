"""Promise 1: a program written against commit 8c3531f keeps working, and the -v0 ids keep their numbers."""

import functools
import importlib
import json

import numpy as np
import pytest
from released import CASES, FOLDER, flags, parameters, play

NAMES = json.loads((FOLDER / "names.json").read_text())


def broken_calls(old, new):
    """The released parameters that a call could no longer pass, and the new ones that it would have to."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    broken = [name for name, kind, default in new if default == "required" and "VAR" not in kind]
    broken = [name for name in broken if [name, "required"] not in [entry[::2] for entry in old]]
    for place, (name, kind, default) in enumerate(old):
        if "VAR" in kind:
            kept = kind in [entry[1] for entry in new]
        elif name not in now:
            kept = False
        else:
            same_place = kind == "KEYWORD_ONLY" or now[name][:2] == (place, kind)
            kept = same_place and default in ("required", now[name][2])
        broken += [] if kept else [name]
    return broken


def test_the_check_of_calls_notices_each_kind_of_break():
    old = parameters(lambda a, b=1, *, c=2: 0)
    assert broken_calls(old, parameters(lambda a=0, b=1, d=3, *, e=4, c=2: 0)) == []
    assert broken_calls(old, parameters(lambda a, d=3, b=1, *, c=5, e: 0)) == ["e", "b", "c"]


def test_every_public_name_takes_its_released_arguments():
    broken = {}
    for name, released in NAMES.items():
        module, _, path = name.partition(":")
        thing = functools.reduce(getattr, path.split("."), importlib.import_module(f"cellfree_gym.{module}"))
        if "parameters" in released:
            broken[name] = broken_calls(released["parameters"], parameters(thing))
        elif "entries" in released:
            broken[name] = [entry for entry in released["entries"] if entry not in thing]
    assert {name: found for name, found in broken.items() if found} == {}


def test_every_command_takes_its_released_flags():
    now = flags()
    for command, released in json.loads((FOLDER / "flags.json").read_text()).items():
        for flag, choices in released.items():
            assert set(choices) <= set(now[command][flag]), (command, flag)


@pytest.mark.filterwarnings("ignore:no path to any AP")
@pytest.mark.parametrize("case", CASES)
def test_a_v0_environment_keeps_its_observations_and_rewards(case):
    found = play(case)
    with np.load(FOLDER / "environments.npz") as stored:
        assert {f"{case}/{key}" for key in found} == {key for key in stored if key.startswith(f"{case}/")}
        for key, values in found.items():
            np.testing.assert_allclose(values, stored[f"{case}/{key}"], rtol=1e-4, atol=1e-5, err_msg=key)
