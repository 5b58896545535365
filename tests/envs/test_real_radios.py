"""The highest rate, streams and sub-bands together, in the environments and the commands."""

import gymnasium
import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.beamforming.validity import violations
from cellfree_gym.eval.networks import Networks
from cellfree_gym.network import Wideband
from cellfree_gym.tasks.description import network_digest
from cellfree_gym.tasks.keywords import make_task

SMALL = {"num_aps": 6, "num_ues": 3, "area_side": 100.0}
REAL = {"radio": "nr", "ue_antennas": 2, "streams": 2, "subbands": 2, "fronthaul_bits": 12, "pilot_length": 6}
FLAGS = ("--num-aps", 5, "--num-ues", 2, "--area-side", 100, "--workers", 1, "--out", "out")


@pytest.mark.parametrize(
    ("env_id", "agent"), [("CellFreeDTDD-v1", "one-step"), ("CellFreeDTDDRefine-v0", "refine")]
)
def test_an_agent_plays_with_all_settings_at_once(env_id, agent):
    env = gymnasium.make(env_id, **SMALL, **REAL)
    observation, _ = env.reset(seed=0)
    observation, reward, *_ = env.step(load_agent(agent).predict(observation, deterministic=True)[0])
    assert observation in env.observation_space
    assert 0 < reward == env.unwrapped.solution.value <= 2 * 7.4063
    assert violations(env.unwrapped.channels, env.unwrapped.solution) == []


@pytest.mark.parametrize("subbands", [1, 2])
def test_the_vector_has_the_rewards_of_single_environments(subbands):
    options, etas = SMALL | REAL | {"subbands": subbands}, np.array([[0, 1] * 3, [1, 1, 0] * 2])
    vector = gymnasium.make_vec("CellFreeDTDD-v1", 2, **options)
    vector.reset(seed=0)
    for seed, reward in enumerate(vector.step(etas)[1]):
        env = gymnasium.make("CellFreeDTDD-v1", **options)
        env.reset(seed=seed)
        assert env.step(etas[seed])[1] == reward > 0


def test_traffic_keeps_the_highest_rate():
    env = gymnasium.make("CellFreeDTDDTraffic-v1", **SMALL, full_buffer=True, max_rate=2.0)
    env.reset(seed=0)
    env.step(np.arange(6) % 2)
    assert env.unwrapped.solution.rates.max() == 2


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ((), ["--radio nr"]),
        (("--noise-dbm", -50), []),
        (("--radio", "nr", "--ue-antennas", 2), ["--streams"]),
        (("--radio", "nr", "--ue-antennas", 2, "--streams", 2), []),
    ],
)
def test_a_report_names_the_flag_for_what_it_idealises(cli, flags, named):
    status, printed = cli("benchmark", "--methods", "share", "--networks", 1, *FLAGS, *flags)
    assert status == 0
    assert [flag for flag in ("--radio nr", "--streams") if flag in printed] == named


@pytest.mark.slow
def test_gain_adds_the_real_radios_and_takes_files(cli):
    gain = ("gain", "--isolations-db", 0, "--budget", 4)
    printed = cli(*gain, *FLAGS, "--networks", 1, "--ues-per-antenna", 0.4, "--radios")[1]
    assert "| 3.70 " in printed.partition("with 5G radios")[2]  # half the time at the highest rate
    assert "two streams" in printed
    cli("generate", *FLAGS[:6], "--networks", 2, "--out", "nets")
    status, printed = cli(*gain, "--channels", "nets", "--radio", "nr", "--workers", 1)
    assert status == 0
    assert "2 networks" in printed
    assert "| 3.70 " in printed


@pytest.mark.parametrize("env_id", ["CellFreeDTDD-v0", "CellFreeDTDDTraffic-v0"])
def test_the_first_environments_refuse_streams(env_id):
    with pytest.raises(ValueError, match="first release's one stream"):
        gymnasium.make(env_id, **SMALL, ue_antennas=2, streams=2)


def test_traffic_uses_both_streams():
    env = gymnasium.make(
        "CellFreeDTDDTraffic-v1", **SMALL, full_buffer=True, radio="nr", ue_antennas=2, streams=2
    )
    env.reset(seed=0)
    env.step(np.arange(6) % 2)
    assert 7.5 < env.unwrapped.solution.rates.max() <= 2 * 7.4063


def test_networks_that_differ_only_in_radios_or_sub_bands_have_other_digests(mimo):
    changes = ({}, {"max_rate": 1}, {"max_rate": 3}, {"rate_gap_db": 1}, {"streams": 2})
    networks = [*(mimo.replace(**change) for change in changes), Wideband([mimo] * 2)]
    assert len(set(map(network_digest, networks))) == len(networks)
    assert network_digest(mimo) == "c8f6b6f6738ddd51"  # as in the release 0a17f35
    first, second = (Networks(task=make_task("city", max_rate=rate)).describe() for rate in (1, 3))
    assert first != second


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("gain --task city --ues-per-antenna 1", "keep their own load"),
        ("gain --task paper --ues-per-antenna 1", "keep their own load"),
        ("gain --radios --local-beams mr", "--radios adds UEs with two streams, which local beams lack"),
        ("benchmark --task office --radio nr", "records that hold only for those"),
    ],
)
def test_a_command_refuses_what_cannot_apply_before_it_begins(cli, tmp_path, command, reason):
    status, printed = cli(*command.split())
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert reason in printed
