"""Promise 1: a program written against a release keeps working, and its ids keep their numbers."""

import functools
import importlib
import json

import numpy as np
import pytest
import released
import second_release
import third_release
from released import flags, parameters, play

from cellfree_gym.agents import load_agent

RELEASES = {"8c3531f": released, "1807e84": second_release, "0a17f35": third_release}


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


@pytest.mark.parametrize("commit", RELEASES)
def test_every_public_name_takes_its_released_arguments(commit):
    broken = {}
    for name, pinned in json.loads((RELEASES[commit].FOLDER / "names.json").read_text()).items():
        module, _, path = name.partition(":")
        thing = functools.reduce(getattr, path.split("."), importlib.import_module(f"cellfree_gym.{module}"))
        if "parameters" in pinned:
            broken[name] = broken_calls(pinned["parameters"], parameters(thing))
        elif "entries" in pinned:
            broken[name] = [entry for entry in pinned["entries"] if entry not in thing]
    assert {name: found for name, found in broken.items() if found} == {}


@pytest.mark.parametrize("commit", RELEASES)
def test_every_command_takes_its_released_flags(commit):
    now = flags()
    for command, pinned in json.loads((RELEASES[commit].FOLDER / "flags.json").read_text()).items():
        for flag, choices in pinned.items():
            assert set(choices) <= set(now[command][flag]), (command, flag)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:no path to any AP")
@pytest.mark.parametrize(
    ("commit", "case"), [(commit, case) for commit, release in RELEASES.items() for case in release.CASES]
)
def test_an_environment_keeps_its_observations_and_rewards(commit, case):
    found = play(*RELEASES[commit].CASES[case])
    with np.load(RELEASES[commit].FOLDER / "environments.npz") as stored:
        assert {f"{case}/{key}" for key in found} == {key for key in stored if key.startswith(f"{case}/")}
        for key, values in found.items():
            # The stored flip estimates have rounding errors of their own, of up to 5e-4 against exact ones.
            atol = 5e-4 if key == "tried" else 1e-5
            np.testing.assert_allclose(values, stored[f"{case}/{key}"], rtol=1e-4, atol=atol, err_msg=key)


@pytest.mark.parametrize(
    ("commit", "name"),
    [(commit, name) for commit in ("1807e84", "0a17f35") for name in RELEASES[commit].AGENTS],
)
def test_a_shipped_agent_keeps_its_decisions(commit, name):
    pinned = json.loads((RELEASES[commit].FOLDER / "decisions.json").read_text())
    # The names one-step and local stand for the newest agents.
    kept = {
        "1807e84": {"one-step": "one-step-v1"},
        "0a17f35": {"one-step": "one-step-v2", "local": "local-v0"},
    }
    agent = load_agent(kept[commit].get(name, name))
    assert second_release.decisions(agent, RELEASES[commit].AGENTS[name]).tolist() == pinned[name]


@pytest.mark.parametrize("case", third_release.METHODS)
def test_a_method_keeps_its_result(case):
    pinned = json.loads((third_release.FOLDER / "methods.json").read_text())[case]
    found = third_release.outcome(*third_release.METHODS[case])
    assert found["exact"] == pinned["exact"]
    np.testing.assert_allclose(found["numbers"], pinned["numbers"], rtol=1e-4, atol=1e-5)


def test_a_case_of_local_beams_is_rebuilt_under_its_released_name():
    from cellfree_gym.beamforming.local.hard_cases import draw_local_case

    gains, eta, local, _ = draw_local_case(4)
    assert (gains.shape, eta.shape, local.cluster) == ((25, 64, 8, 1), (64,), 25)
