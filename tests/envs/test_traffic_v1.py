import gymnasium
import numpy as np
import pytest

from cellfree_gym.baselines.lookahead import Lookahead
from cellfree_gym.baselines.schedulers import SCHEDULERS, make_scheduler
from cellfree_gym.envs import CellFreeDTDDEnvV1, CellFreeDTDDTrafficEnv, CellFreeDTDDTrafficEnvV1
from cellfree_gym.envs.core import branch
from cellfree_gym.envs.episodes import play_episode, scheduler_policy
from cellfree_gym.eval.store import read_rows
from cellfree_gym.network import Traffic

SMALL = {"num_aps": 9, "num_ues": 4, "area_side": 200.0}
ETA = np.arange(9) % 2


def test_each_version_has_its_own_defaults():
    for given in ({}, {"traffic": Traffic(load=3.0)}):
        new, old = CellFreeDTDDTrafficEnvV1(**given).traffic, CellFreeDTDDTrafficEnv(**given).traffic
        assert (new.guard_s, new.switch_slots, old.guard_s, old.switch_slots) == (71e-6, 0, None, 1)
    chosen = CellFreeDTDDTrafficEnvV1(traffic=Traffic(switch_slots=1, guard_s=0)).traffic
    assert (chosen.guard_s, chosen.switch_slots) == (0, 1)


@pytest.mark.parametrize(
    "bad",
    [{"guard_s": -1e-6}, {"guard_s": 0.01}, {"slot_s": 5e-5}, {"guard_s": "1"}, {"uplink_file_bits": 0}],
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        CellFreeDTDDTrafficEnvV1(**bad)


def test_a_slot_in_which_any_ap_turns_loses_the_guard_period_for_all():
    env = CellFreeDTDDTrafficEnvV1(full_buffer=True, guard_s=0.002, **SMALL)
    env.reset(seed=0)
    one_turned = ETA ^ (np.arange(9) == 1)
    for eta, seconds in ((ETA, 0.01), (ETA, 0.01), (one_turned, 0.008), (one_turned, 0.01), (ETA ^ 1, 0.008)):
        info = env.step(eta)[4]
        assert info["sent_bits"] == pytest.approx(info["rates"].sum() * 20e6 * seconds)
        assert info["rates"].all()


def test_ues_follow_eta():
    env, rng, turned = CellFreeDTDDTrafficEnvV1(load=8.0, **SMALL), np.random.default_rng(0), 0
    env.reset(seed=0)
    for _ in range(40):
        view, eta = env.view, rng.random(9) < rng.random()
        env.step(eta)
        for ue, (down, up) in enumerate(np.minimum(view.queues, 1)):
            gains = view.channels.gain_ue_ap[ue]
            if (lead := up * gains[eta].sum() - down * gains[~eta].sum()) != 0:
                assert env.channels.uplink[ue] == (lead > 0)
                turned += env.channels.uplink[ue] != view.channels.uplink[ue]
    assert turned > 10


def test_bits_balance_with_two_file_sizes_and_info_keeps_its_shapes():
    env = CellFreeDTDDTrafficEnvV1(
        load=20.0, uplink_share=0.25, uplink_file_bits=2e5, buffer_files=8, **SMALL
    )
    rng, infos = np.random.default_rng(0), [env.reset(seed=0)[1]]
    infos += [env.step(rng.integers(2, size=9))[4] for _ in range(200)]
    shapes = [{name: np.shape(value) for name, value in info.items()} for info in infos]
    assert all(one == shapes[0] for one in shapes)
    arrived, sent, dropped = (
        sum(info[f"{name}_bits"] for info in infos) for name in ("arrived", "sent", "dropped")
    )
    assert arrived == pytest.approx(sent + dropped + infos[-1]["backlog_bits"])
    assert dropped > 0
    assert arrived == pytest.approx(20 * 20e6 * 4 * 2.01, rel=0.1)


def test_it_has_the_impairments_of_the_one_step_environment():
    options = {
        "fronthaul_bits": 5,
        "ue_power_control": True,
        "pilot_length": 4,
        "pilot_power_w": 0.01,
        **SMALL,
    }
    traffic, one_step = CellFreeDTDDTrafficEnvV1(full_buffer=True, **options), CellFreeDTDDEnvV1(**options)
    seen, expected = traffic.reset(seed=5)[0], one_step.reset(seed=5)[0]
    np.testing.assert_array_equal(seen["noise_ue_ap"], expected["noise_ue_ap"])
    np.testing.assert_array_equal(traffic.step(ETA)[4]["rates"], one_step.step(ETA)[4]["rates"])


def test_a_lone_files_throughput_is_its_links_rate():
    options = {"load": 0.2, "file_bits": 4e7, "uplink_share": 0.0, "speed_mps": 0, "episode_slots": 1500}
    env = CellFreeDTDDTrafficEnvV1(num_aps=4, num_ues=1, area_side=100.0, **options)
    episode = play_episode(env, 1, lambda _: np.zeros(4, int))
    one_step = CellFreeDTDDEnvV1(source=env.channels.replace(uplink=[False]))
    one_step.reset(seed=0)
    rate_bps = one_step.step(np.zeros(4, int))[1] * 20e6
    # A file waits for the next slot to begin, and takes about 13 slots.
    assert 0.9 * rate_bps < episode.p5_upt_downlink_bps <= episode.mean_upt_downlink_bps < rate_bps
    assert episode.mean_upt_uplink_bps == 0


def test_lookahead_foresees_the_queues_that_the_environment_leaves():
    env = CellFreeDTDDTrafficEnvV1(load=9.0, guard_s=0.001, uplink_file_bits=1e6, **SMALL)
    env.reset(seed=2)
    for _ in range(10):
        env.step(ETA)
    etas = Lookahead().candidates(env.view)
    backlogs = [-4 * branch(env).step(eta)[1] for eta in etas]
    np.testing.assert_allclose(Lookahead(exponent=1).costs(env.view, etas), backlogs)
    assert len(etas) > 2
    assert backlogs[etas.tolist().index(Lookahead(exponent=1)(env.view).tolist())] == min(backlogs)


@pytest.mark.parametrize("name", sorted(SCHEDULERS.keys() - {"alg1"}))
def test_every_scheduler_carries_a_light_load(name):
    env = gymnasium.make("CellFreeDTDDTraffic-v1", load=2.0, episode_slots=60, **SMALL)
    episode = play_episode(env, 0, scheduler_policy(make_scheduler(name, env.unwrapped.traffic), env))
    assert episode.throughput_bps > 0.8 * episode.offered_bps
    assert episode.mean_delay_s < 0.1


@pytest.mark.slow
def test_the_benchmark_runs_each_load_with_its_own_tuning(cli):
    flags = (
        "--methods",
        "tdd,lookahead,ppo",
        "--episodes",
        2,
        "--episode-slots",
        10,
        "--workers",
        1,
        "--out",
        "b",
    )
    status, printed = cli("benchmark", "--task", "traffic", "--num-aps", 9, "--num-ues", 4, *flags)
    assert status == 0
    assert "uplink UPT" in printed
    assert {row["load"] for row in read_rows("b")} == {4, 7, 10}
    assert (
        cli("benchmark", "--env", "traffic", "--loads", "4,7,10", "--num-aps", 9, "--num-ues", 4, *flags)[0]
        == 2
    )
    light, heavy = (make_scheduler("lookahead", Traffic(load).with_guard_period()) for load in (4, 10))
    assert light != heavy
