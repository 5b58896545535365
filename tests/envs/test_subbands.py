"""Sub-bands in the environments, the agents and the commands."""

import gymnasium
import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.beamforming import Frame, LocalBeams, beamform
from cellfree_gym.envs.multi_agent import CellFreeParallelEnv
from cellfree_gym.eval.results import Results
from cellfree_gym.network import Wideband, load_network

WIDE = {"num_aps": 6, "num_ues": 4, "area_side": 150.0, "subbands": 3, "bandwidth_hz": 1e8}
FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in WIDE.items()]
ETA = np.array([1, 0, 0, 1, 0, 1])


@pytest.mark.parametrize("env_id", ["CellFreeDTDD-v1", "CellFreeDTDDRefine-v0"])
def test_the_reward_and_the_observation_are_of_all_sub_bands(env_id):
    env = gymnasium.make(env_id, complex_channels=True, **WIDE)
    env.reset(seed=0)
    observation, reward, *_ = env.step(ETA)
    wide = env.unwrapped.channels
    assert observation in env.observation_space
    assert reward == beamform(wide, ETA).value
    gain = np.mean([abs(band.h_ap_ap[0, 1, 0, 0]) ** 2 for band in wide.bands])
    assert observation["ap_ap"][0, 1] == pytest.approx(10 * np.log10(gain / wide.noise_w) / 50, abs=1e-5)
    assert observation["h_ue_ap"].shape == (3, 4, 6, 1, 1, 2)


def test_the_vector_and_multi_agent_forms_agree_with_one_environment():
    options = WIDE | {"pilot_length": 4, "complex_channels": True}
    envs, env = (
        gymnasium.make_vec("CellFreeDTDD-v1", 2, **options),
        gymnasium.make("CellFreeDTDD-v1", **options),
    )
    envs.reset(seed=[7, 8])
    observation = env.reset(seed=8)[0]
    assert envs.step(np.array([ETA, ETA]))[1][1] == env.step(ETA)[1]
    agents = CellFreeParallelEnv(env)
    seen = gymnasium.spaces.unflatten(agents.local_space, agents.reset(seed=8)[0]["ap_2"])
    np.testing.assert_array_equal(seen["h_ue_ap"], observation["h_ue_ap"][:, :, 2])


@pytest.mark.parametrize("name", ["one-step", "refine"])
def test_an_agent_decides_on_equal_sub_bands_as_on_one(small, name):
    agent = load_agent(name)
    np.testing.assert_array_equal(agent.allocate(Wideband([small] * 2), 3), agent.allocate(small, 3))


@pytest.mark.parametrize(
    ("env_id", "reason"),
    [
        ("CellFreeDTDD-v0", "first release's one band"),
        ("CellFreeDTDDTraffic-v0", "does not apply to traffic"),
        ("CellFreeDTDDTraffic-v1", "does not apply to traffic"),
        ("CellFreeDTDD-City-v1", "tasks city and paper"),
        ("CellFreeDTDDLocal-v0", "average over the fading"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*out of date")
def test_other_environments_refuse_sub_bands(env_id, reason):
    with pytest.raises(ValueError, match=reason):
        gymnasium.make(env_id, subbands=2)


def test_local_beams_refuse_a_wideband(small):
    with pytest.raises(ValueError, match="average over the fading"):
        LocalBeams().optimise(Wideband([small] * 2), np.arange(9) % 2)


def test_the_commands_take_sub_bands(cli):
    assert "3 sub-bands" in cli("generate", *FLAGS, "--out=wide.npz")[1]
    assert len(load_network("wide.npz").bands) == 3
    status, printed = cli("solve", "wide.npz", "--method=tdd", "--subbands=2", "--out=frame.npz")
    assert status == 0
    assert "2 sub-bands" in printed
    assert [slot.band for slot in Frame.load("frame.npz").slots] == [0, 1, 0, 1]
    status, printed = cli("benchmark", *FLAGS, "--methods=guided", "--networks=2", "--workers=1", "--out=run")
    assert status == 0
    assert "3 sub-bands" in printed
    run = Results.read("run")
    assert [label for label in run.rows if run.has_one_eta(label)] == ["guided"]


def test_the_help_of_solve_gives_one_default_for_sub_bands(cli):
    entry = cli("solve", "--help")[1].partition("--subbands")[2].partition("  --")[0]
    assert " ".join(entry.split()).endswith("subcarriers. [default: all]")
