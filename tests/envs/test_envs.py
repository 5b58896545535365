import functools
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from cellfree_gym.beamforming import beamform
from cellfree_gym.envs import KINDS, CellFreeDTDDEnv, observe
from cellfree_gym.network import Scenario, rates

SMALL = {"num_aps": 6, "num_ues": 4, "area_side": 150.0}
ETA = np.array([1, 0, 1, 0, 0, 1])
every_env = pytest.mark.parametrize("env_id", ["CellFreeDTDD-v0", *(kind.env_id for kind in KINDS.values())])


def options_for(env_id, **more):
    length = {"episode_slots": 3} if "Traffic" in env_id else {"tries": 3} if "Refine" in env_id else {}
    return {**SMALL, **length, **more}


def maker(env_id, **more):
    return functools.partial(gymnasium.make, f"cellfree_gym.envs:{env_id}", **options_for(env_id, **more))


@pytest.mark.slow
@every_env
@pytest.mark.filterwarnings("ignore:.*(unconventional shape|image|non-interactive)")
@pytest.mark.parametrize(
    "more", [{}, {"ap_antennas": 2, "ue_antennas": 2, "complex_channels": True, "pilot_length": 4}]
)
def test_both_checkers_pass(env_id, more):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    if "Local" in env_id:  # mean gains have neither phases nor UE arrays
        more = {name: value for name, value in more.items() if name in ("ap_antennas", "pilot_length")}
    env = maker(env_id, **more)().unwrapped
    check_env(env, skip_render_check=bool(more))
    check_for_sb3(env)
    assert env.observation_space.contains(env.reset(seed=0)[0])


@every_env
def test_seeds_decide_everything_and_pickling_keeps_the_state(env_id):
    env = maker(env_id, render_mode="rgb_array", pilot_length=2)()
    first = env.reset(seed=3), env.step(ETA), env.reset()
    assert data_equivalence(first, (env.reset(seed=3), env.step(ETA), env.reset()), exact=True)
    assert not data_equivalence(first[0], first[2])
    assert not data_equivalence(first[0], env.reset(seed=4))
    env.render()
    twin = pickle.loads(pickle.dumps(env))
    assert data_equivalence((env.step(ETA), env.reset()), (twin.step(ETA), twin.reset()), exact=True)


@every_env
@pytest.mark.parametrize("action", [ETA[:5], ETA[None], ETA * 2, ETA / 2, ETA * np.nan, "101001", None])
def test_a_wrong_action_is_refused(env_id, action):
    env = maker(env_id)().unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match="action"):
        env.step(action)


@pytest.mark.slow
@every_env
@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_the_vector_env_equals_gymnasiums_own(env_id, mode):
    chosen = {} if mode == AutoresetMode.SAME_STEP else {"autoreset_mode": mode}
    ours = gymnasium.make_vec(f"cellfree_gym.envs:{env_id}", 3, **chosen, **options_for(env_id))
    theirs = SyncVectorEnv([maker(env_id)] * 3, autoreset_mode=mode)
    assert data_equivalence(ours.reset(seed=1), theirs.reset(seed=1), exact=True)
    with pytest.raises(ValueError, match="only 0 and 1"):
        ours.step([ETA, ETA, 2 * ETA])
    for actions in np.random.default_rng(0).integers(2, size=(8, 3, 6)):
        step, expected = ours.step(actions), theirs.step(actions)
        assert data_equivalence(step[:4], expected[:4], exact=True)
        assert repr(step[4]) == repr(expected[4])
        if mode == AutoresetMode.DISABLED and (ended := step[2] | step[3]).any():
            assert data_equivalence(
                *(envs.reset(options={"reset_mask": ended})[0] for envs in (ours, theirs))
            )


@pytest.mark.slow
@every_env
def test_process_and_batched_forms_agree_and_train(env_id):
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import SubprocVecEnv

    from cellfree_gym.envs.sb3 import CellFreeVecEnv

    ours, actions = CellFreeVecEnv(2, env_id, **options_for(env_id)), np.array([ETA, 1 - ETA])
    results = []
    for envs in (ours, SubprocVecEnv([maker(env_id)] * 2)):
        envs.seed(5)
        results.append((envs.reset(), *(envs.step(actions)[1].astype(np.float32) for _ in range(4))))
    envs.close()
    assert data_equivalence(dict(results[0][0]), results[1][0])
    assert data_equivalence(results[0][1:], results[1][1:])
    envs = gymnasium.vector.AsyncVectorEnv([maker(env_id)] * 2, context="spawn")
    envs.reset(seed=5)
    np.testing.assert_allclose(envs.step(actions)[1], results[0][1], rtol=1e-6)
    envs.close()
    model = PPO("MultiInputPolicy", ours, n_steps=8, batch_size=16, seed=0)
    before = model.policy.action_net.weight.clone()
    assert not model.learn(16).policy.action_net.weight.equal(before)


@every_env
def test_rendering_shows_the_directions(env_id):
    env = maker(env_id, render_mode="rgb_array")()
    frames = []
    for eta in (ETA, 1 - ETA):
        env.reset(seed=0)
        env.step(eta)
        frames.append(env.render())
    assert frames[0].dtype == np.uint8
    assert frames[0].shape == (640, 640, 3)
    assert (frames[0] != frames[1]).any()


@pytest.mark.slow
def test_use_loads_no_heavy_library():
    code = (
        "import gymnasium, sys; env = gymnasium.make('cellfree_gym.envs:CellFreeDTDD-v0'); env.reset();"
        "print({'torch', 'cvxpy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("action", [ETA, ETA.tolist(), ETA == 1, ETA.astype(np.float32)])
def test_the_reward_is_the_engines_objective(action):
    env = CellFreeDTDDEnv(objective="sumrate", weights=[1, 2, 3, 4], **SMALL)
    env.reset(seed=7)
    _, reward, terminated, truncated, info = env.step(action)
    np.testing.assert_array_equal(
        info["rates"], beamform(Scenario(**SMALL).sample(7), ETA, "fp-v0", "sumrate", [1, 2, 3, 4]).rates
    )
    assert reward == pytest.approx(info["rates"] @ [1, 2, 3, 4])
    assert terminated
    assert not truncated
    assert info["feasible"]


@pytest.mark.parametrize(
    ("more", "eta", "feasible"),
    [
        ({}, [0] * 6, False),
        ({}, [1] * 6, False),
        ({"min_uplink_aps": 4}, ETA, False),
        ({"uplink_fraction": 0}, [0] * 6, True),
    ],
)
def test_an_eta_outside_the_quota_earns_nothing(more, eta, feasible):
    env = CellFreeDTDDEnv(objective="sumrate", **SMALL, **more)
    env.reset(seed=0)
    _, reward, _, _, info = env.step(eta)
    assert info["feasible"] == (reward > 0) == info["rates"].any() == feasible


def test_the_source_and_the_reward_can_be_swapped(city, small):
    env = CellFreeDTDDEnv(
        source=city, reward=lambda channels, solution: solution.jain, render_mode="rgb_array"
    )
    assert env.observation_space.contains(env.reset()[0])
    with pytest.warns(UserWarning, match="UE 6"):
        assert env.step(np.arange(16) % 2)[1] == env.solution.jain
    with pytest.raises(ValueError, match=r"\(8, 16, 1, 1\)"):
        env.reset(options={"channels": small})
    with pytest.raises(ValueError, match="did you mean 'num_aps'"):
        CellFreeDTDDEnv(num_ap=3)


def test_observations_are_snrs_in_units_of_50_db(isolated):
    seen = observe(isolated([[1, 10**2.5, 0]], [1]), complex_channels=True)
    np.testing.assert_allclose(seen["ue_ap"], [[0, 1, -2]], atol=1e-6)
    np.testing.assert_allclose(seen["h_ue_ap"][0, 1, 0, 0], [10**2.5, 0])


def test_with_pilots_beams_use_estimates_and_rates_the_truth():
    rewards = []
    for pilots in ({}, {"pilot_power_w": 1e6}, {"pilot_length": 4, "pilot_power_w": 1e-3}):
        env = CellFreeDTDDEnv(**SMALL, **pilots)
        seen, _ = env.reset(seed=0)
        assert data_equivalence(seen, observe(env.known_channels))
        _, reward, _, _, info = env.step(ETA)
        np.testing.assert_allclose(info["rates"], rates(Scenario(**SMALL).sample(0), env.solution))
        rewards.append(reward)
    assert rewards[1] == pytest.approx(rewards[0], rel=1e-2)
    assert rewards[2] < 0.9 * rewards[0]


def test_each_vector_environment_has_its_own_metadata():
    modes = [AutoresetMode.SAME_STEP, AutoresetMode.NEXT_STEP]
    vectors = [gymnasium.make_vec("CellFreeDTDD-v1", 1, autoreset_mode=mode, **SMALL) for mode in modes]
    for vector, mode in zip(vectors, modes, strict=True):
        vector.envs[0].metadata["autoreset_mode"] = mode  # as Gymnasium 1.2.2 does
    assert [vector.metadata["autoreset_mode"] for vector in vectors] == modes
    assert [vector.envs[0].metadata["autoreset_mode"] for vector in vectors] == modes
