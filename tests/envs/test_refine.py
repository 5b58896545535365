import gymnasium
import numpy as np
import pytest

from cellfree_gym.beamforming import beamform
from cellfree_gym.beamforming.flips import flip_gains
from cellfree_gym.network import Pilots, Scenario
from cellfree_gym.tasks import Task

SMALL = {"num_aps": 9, "num_ues": 4, "area_side": 200.0}
ETAS = np.vstack([np.zeros(9, int), np.random.default_rng(0).integers(2, size=(15, 9))])


@pytest.mark.parametrize("pilots", [None, Pilots(4, 1e-4)])
def test_the_return_is_the_true_value_of_the_try_that_promised_most(pilots):
    options = {"pilot_length": 4, "pilot_power_w": 1e-4} if pilots else {}
    env = gymnasium.make("cellfree_gym.envs:CellFreeDTDDRefine-v0", **SMALL, **options)
    channels, known = Task(Scenario(**SMALL), pilots).draw(3)
    designs = [beamform(known, eta) for eta in ETAS]
    best = max(designs, key=lambda design: design.value)
    assert not env.reset(seed=3)[0]["ap_found"].any()
    steps = [env.step(eta) for eta in ETAS]
    assert [step[2] for step in steps] == [False] * 15 + [True]
    assert not steps[0][4]["feasible"]
    assert (
        sum(step[1] for step in steps) == pytest.approx(best.on(channels).value) == steps[-1][4]["best_value"]
    )
    seen = steps[-1][0]
    np.testing.assert_array_equal(seen["ap_found"][:, :2].T > 0, [best.eta, ETAS[-1]])
    np.testing.assert_allclose(
        np.expm1(seen["ue_found"][:, :2].T), [best.rates, designs[-1].rates], rtol=1e-5
    )
    np.testing.assert_array_equal(seen["tried"][..., 0] > 0, ETAS)
    for design, step, tried, gain in zip(designs, steps, seen["tried"], seen["tried_gain"], strict=True):
        if not step[4]["feasible"]:
            assert gain == -10
            assert not tried[:, 1:].any()
            continue
        assert np.sinh(gain) / 100 == pytest.approx(design.value / best.value - 1, abs=1e-5)
        estimates = np.sinh(tried[:, 1:3]).sum(axis=1) / 100
        np.testing.assert_allclose(estimates, flip_gains(known, design).total, atol=1e-4)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(ETAS[1])


@pytest.mark.filterwarnings("ignore:no path to any AP")
@pytest.mark.parametrize("task", ["city", "fairness", "impaired", "overloaded"])
def test_observations_stay_in_their_space_on_named_tasks(task):
    env = gymnasium.make("CellFreeDTDDRefine-v0", task=task, tries=4).unwrapped
    env.action_space.seed(0)
    for seed in range(4):
        env.reset(seed=seed)
        assert all(env.step(env.action_space.sample())[0] in env.observation_space for _ in range(4))


def test_the_number_of_tries_is_bounded():
    with pytest.raises(ValueError, match="tries"):
        gymnasium.make("CellFreeDTDDRefine-v0", tries=1001)
