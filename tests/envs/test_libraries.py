"""The environments as Gymnasium's wrappers and other libraries use them."""

import copy
import json
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import SyncVectorEnv
from stable_baselines3.common.vec_env import VecNormalize

from cellfree_gym.agents import load_agent
from cellfree_gym.envs import CellFreeDTDDEnvV1, CellFreeDTDDTrafficEnvV1, CellFreeVectorEnv
from cellfree_gym.envs.sb3 import CellFreeVecEnv

SMALL = {"num_aps": 6, "num_ues": 4, "area_side": 150.0}
TRAFFIC = "CellFreeDTDDTraffic-v0"
ACTIONS = np.array([[1, 0, 1, 0, 0, 1]] * 2)
every_env = pytest.mark.parametrize("env_id", ["CellFreeDTDD-v0", TRAFFIC])


@pytest.mark.xfail(
    tuple(map(int, gymnasium.__version__.split(".")[:2])) < (1, 4),
    reason="the wrapper drops each episode's first reward, as docs/libraries.md says",
    raises=AssertionError,
    strict=True,
)
def test_episode_statistics_log_every_return():
    envs = gymnasium.wrappers.vector.RecordEpisodeStatistics(
        gymnasium.make_vec("CellFreeDTDD-v0", 2, **SMALL)
    )
    envs.reset(seed=0)
    for _ in range(3):
        _, rewards, _, _, infos = envs.step(ACTIONS)
        np.testing.assert_allclose(infos["episode"]["r"], rewards)
        assert rewards.min() > 0


@pytest.mark.parametrize(
    ("version", "mode", "warns"),
    [("1.2.2", "SameStep", 1), ("1.3.0", "SameStep", 1), ("1.2.2", "NextStep", 0), ("1.10.0", "SameStep", 0)],
)
def test_an_old_gymnasium_gets_a_warning_about_logged_returns(version, mode, warns, monkeypatch, recwarn):
    monkeypatch.setattr(gymnasium, "__version__", version)
    gymnasium.make_vec("CellFreeDTDD-v1", 1, autoreset_mode=mode, **SMALL)
    assert sum("wrong episode returns" in str(one.message) for one in recwarn) == warns


@pytest.mark.parametrize("form", [CellFreeVectorEnv, CellFreeVecEnv])
def test_an_ids_keywords_limit_and_wrappers_count_in_both_vector_forms(form, monkeypatch):
    spec = EnvSpec(
        "Mine-v0",
        "cellfree_gym.envs:CellFreeDTDDTrafficEnv",
        max_episode_steps=2,
        kwargs={**SMALL, "num_ues": 9},
        additional_wrappers=(gymnasium.wrappers.ClipReward.wrapper_spec(min_reward=5, max_reward=6),),
    )
    monkeypatch.setitem(gymnasium.registry, "Mine-v0", spec)
    envs = form(2, "Mine-v0", num_ues=3)
    envs.reset()
    first, second = envs.step(ACTIONS), envs.step(ACTIONS)
    assert first[0]["ue_ap"].shape == (2, 3, 6)
    assert first[1].tolist() == [5, 5]
    ended = 3 if form is CellFreeVectorEnv else 2
    assert not first[ended].any()
    assert second[ended].all()


@pytest.mark.parametrize("env_id", [name for name in gymnasium.registry if name.startswith("CellFree")])
def test_a_spec_goes_through_json(env_id):
    spec = gymnasium.make(env_id).spec
    assert json.loads(spec.to_json())["id"] == env_id
    assert isinstance(gymnasium.make_vec(EnvSpec.from_json(spec.to_json()), 1), CellFreeVectorEnv)


def test_make_vec_takes_a_step_limit():
    envs = gymnasium.make_vec(TRAFFIC, 2, max_episode_steps=3, **SMALL)
    envs.reset(seed=0)
    assert [envs.step(ACTIONS)[3].all() for _ in range(6)] == [False, False, True] * 2


@every_env
@pytest.mark.parametrize("kind", [TypeError, ValueError])
def test_an_unknown_keyword_is_refused_as_python_would(env_id, kind):
    with pytest.raises(kind, match="unexpected keyword argument 'frameskip'"):
        gymnasium.make(env_id, frameskip=1)


def test_fixed_info_keeps_every_key_shape_and_type():
    env, usual = gymnasium.make(TRAFFIC, fixed_info=True, **SMALL), gymnasium.make(TRAFFIC, **SMALL)
    infos, _ = [env.reset(seed=0)[1]], usual.reset(seed=0)
    for _ in range(20):
        infos.append(env.step(ACTIONS[0])[4])
        assert env.unwrapped.file_delays == usual.step(ACTIONS[0])[4]["file_delays"]
    forms = [{key: (np.shape(value), type(value)) for key, value in info.items()} for info in infos]
    assert all(form == forms[0] for form in forms)
    assert len({info["files_finished"] for info in infos}) > 1


def test_vector_flattening_works_with_the_documented_mode():
    envs = gymnasium.make_vec("CellFreeDTDD-v0", 2, autoreset_mode="NextStep", **SMALL)
    flat = gymnasium.wrappers.vector.FlattenObservation(envs)
    flat.reset(seed=0)
    assert flat.step(ACTIONS)[0].shape == (2, 2 + 36 + 24 + 16 + 4)


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"pilot_length": 2, "weights": [1, 0, 2, 1], "min_uplink_aps": 3}])
@pytest.mark.parametrize("env_id", ["CellFreeDTDD-v0", "CellFreeDTDD-v1"])
def test_a_large_batch_equals_the_serial_form(env_id, more):
    options = {**SMALL, "ap_placement": "random", "ap_antennas": 2, **more}
    ours = gymnasium.make_vec(env_id, 37, threads=2, **options)
    theirs = SyncVectorEnv([lambda: gymnasium.make(env_id, **options)] * 37, autoreset_mode="SameStep")
    for envs in (ours, theirs):
        envs.reset(seed=1)
    for turn, actions in enumerate(np.random.default_rng(0).integers(2, size=(3, 37, 6))):
        if turn == 2:  # one environment leaves the batch
            for envs in (ours, theirs):
                envs.envs[0].unwrapped.objective = "sumrate"
        assert data_equivalence(ours.step(actions), theirs.step(actions), exact=True)
    mask = np.arange(37) % 2 == 0
    assert data_equivalence(
        *(envs.reset(options={"reset_mask": mask})[0] for envs in (ours, theirs)), exact=True
    )


def test_copies_of_a_traffic_environment_meet_the_same_luck_and_go_their_own_way():
    env, alone = (gymnasium.make(TRAFFIC, pilot_length=4, **SMALL) for _ in range(2))
    env.reset(seed=0)
    alone.reset(seed=0)
    twin = copy.deepcopy(env)
    ahead = [twin.step(1 - ACTIONS[0]) for _ in range(5)]
    for other in ahead:
        step = env.step(ACTIONS[0])
        assert data_equivalence(step, alone.step(ACTIONS[0]), exact=True)
        assert step[4]["arrived_bits"] == other[4]["arrived_bits"]
    assert step[1] != ahead[-1][1]


@pytest.mark.parametrize("make", [CellFreeDTDDEnvV1, CellFreeDTDDTrafficEnvV1])
def test_a_resets_placeholders_claim_no_result(make):
    info = make(**SMALL).reset(seed=0)[1]
    assert (info["feasible"], info["converged"]) == (False, False)


def test_a_normalised_observation_gets_a_warning():
    envs = VecNormalize(
        CellFreeVecEnv(4, "CellFreeDTDD-v1", **SMALL), norm_obs_keys=["ue_ap", "ap_ap", "ue_ue"]
    )
    with pytest.warns(UserWarning, match="VecNormalize"):
        load_agent().predict(envs.reset())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        load_agent().predict(envs.get_original_obs())
