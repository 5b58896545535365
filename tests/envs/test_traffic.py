import numpy as np
import pytest
from scipy import special

from cellfree_gym.baselines.schedulers import SCHEDULERS, make_scheduler
from cellfree_gym.envs import CellFreeDTDDEnv, CellFreeDTDDTrafficEnv
from cellfree_gym.envs.episodes import play_episode
from cellfree_gym.network import Scenario, Traffic
from cellfree_gym.network.traffic.queues import Queues
from cellfree_gym.network.traffic.world import World
from cellfree_gym.tasks import Task

SMALL = {"num_aps": 9, "num_ues": 4, "area_side": 200.0}
ETA = np.arange(9) % 2


@pytest.mark.parametrize(("load", "drops"), [(3.0, False), (60.0, True)])
def test_bits_are_conserved(load, drops):
    env = CellFreeDTDDTrafficEnv(load=load, buffer_files=8, episode_slots=80, **SMALL)
    rng = np.random.default_rng(0)
    infos, eta = [env.reset(seed=0)[1]], ETA
    for slot in range(80):
        eta = eta ^ (rng.random(9) < 0.1)
        _, reward, terminated, truncated, info = env.step(eta)
        assert (terminated, truncated) == (False, slot == 79)
        assert reward == pytest.approx(-(infos[-1]["backlog_bits"] - info["sent_bits"]) / 4e6 / 4)
        assert info["sent_bits"] <= info["rates"].sum() * 20e6 * 0.01 + 1e-3
        infos.append(info)
    arrived, sent, dropped = (
        sum(info.get(f"{name}_bits", 0) for info in infos) for name in ("arrived", "sent", "dropped")
    )
    assert arrived == pytest.approx(sent + dropped + info["backlog_bits"])
    assert sent > 0
    assert (dropped > 0) == drops
    assert (arrived - dropped) / 4e6 == sum(info.get("files_finished", 0) for info in infos) + len(
        env.waiting_times()
    )


def test_without_dynamics_it_gives_the_one_step_rates():
    traffic = CellFreeDTDDTrafficEnv(full_buffer=True, speed_mps=0, switch_slots=0, **SMALL)
    one_step = CellFreeDTDDEnv(**SMALL)
    traffic.reset(seed=5)
    for eta in (ETA, 1 - ETA, np.arange(9) < 3):
        one_step.reset(seed=5)
        np.testing.assert_array_equal(traffic.step(eta)[4]["rates"], one_step.step(eta)[4]["rates"])


@pytest.mark.parametrize("slots", [0, 1, 3])
def test_an_ap_that_turns_is_silent(slots):
    env = CellFreeDTDDTrafficEnv(full_buffer=True, switch_slots=slots, **SMALL)
    turned = ETA ^ (np.arange(9) == 1)
    env.reset(seed=0)
    assert env.step(ETA)[4]["switches"] == 0
    for slot in range(5):
        assert env.step(turned)[4]["switches"] == (slot == 0)
        assert env.solution.w_ap[:, 1].any() == (slot >= slots)
        assert not env.solution.v_ap[:, 1].any()


def test_queues_by_hand():
    queues = Queues(1, 2)
    assert queues.admit(np.array([[3, 1]]), np.array([-0.2, -0.9, -0.1, -0.5])).tolist() == [1, 0]
    assert [part.tolist() for part in queues.oldest_first()] == [[False], [1.0]]
    (sent, _), delays, _ = queues.serve(np.array([False]), np.array([1.25]), 0)
    assert sent == 1.25
    assert delays == pytest.approx([0.8 + 0.9])
    assert queues.oldest_first()[0].tolist() == [True]
    assert queues.backlog.tolist() == [[0.75, 1.0]]
    assert queues.serve(np.array([True]), np.array([4.0]), 1)[1] == pytest.approx([1.25 + 0.5])
    assert queues.waiting_since().tolist() == [-0.2]


def test_ues_follow_their_oldest_file_or_the_only_open_direction():
    env = CellFreeDTDDTrafficEnv(load=8.0, switch_slots=0, **SMALL)
    env.reset(seed=1)
    for slot in range(30):
        view, all_uplink = env.view, slot % 3 == 2
        rates = env.step(np.ones(9) if all_uplink else ETA)[4]["rates"]
        assert env.channels.uplink.tolist() == (view.channels.uplink | all_uplink).tolist()
        assert (rates > 0).tolist() == ((view.queues[:, 1] if all_uplink else view.weights) > 0).tolist()
        assert not env.solution.w_ue[rates == 0].any()


def test_the_world_has_its_stated_statistics():
    traffic = Traffic(load=8.0, uplink_share=0.25, speed_mps=1.5, moving=False)
    world, fading, arrivals = World(Scenario(), traffic, Task().estimate, 0), [], []
    for _ in range(200):
        now = world.advance()
        fading.append(now.channels.h_ue_ap.ravel() / now.channels.statistics.amplitudes.ue_ap)
        arrivals.append(now.arrivals)
    fading = np.array(fading)
    assert (np.abs(fading[-20:]) ** 2).mean() == pytest.approx(1, abs=0.05)
    assert (fading[1:] * fading[:-1].conj()).mean().real == pytest.approx(
        special.j0(2 * np.pi * 0.015 / 0.08565), abs=0.02
    )
    np.testing.assert_allclose(np.mean(arrivals, axis=(0, 1)), [0.3, 0.1], rtol=0.15)
    np.testing.assert_allclose(np.var(arrivals, axis=(0, 1)), [0.3, 0.1], rtol=0.2)


def test_moving_ues_stay_inside_and_their_shadowing_decorrelates():
    world = World(Scenario(path_loss_exponent=0, area_side=30.0), Traffic(speed_mps=50), Task().estimate, 0)
    first = world.advance().channels
    for _ in range(20):  # 10 m
        last = world.advance().channels
    before, after = (np.log(channels.statistics.amplitudes.ue_ap) for channels in (first, last))
    assert np.corrcoef(before, after)[0, 1] == pytest.approx(np.exp(-1), abs=0.08)
    assert after.std() == pytest.approx(before.std(), rel=0.1)
    assert np.linalg.norm(last.ue_positions - first.ue_positions, axis=1).max() == pytest.approx(10)
    assert last.ue_positions.min() >= 0
    assert last.ue_positions.max() <= 30


@pytest.mark.parametrize("name", SCHEDULERS)
def test_every_scheduler_carries_a_light_load(name):
    env, scheduler = CellFreeDTDDTrafficEnv(load=2.0, episode_slots=60, **SMALL), make_scheduler(name)
    episode = play_episode(env, 0, lambda _: scheduler(env.view))
    assert episode.throughput_bps > 0.75 * episode.offered_bps
    assert (episode.switches_per_slot == 0) == (name == "fixed")


def test_search_turns_fewer_aps_when_turning_costs_more():
    def switches(slots):
        env = CellFreeDTDDTrafficEnv(switch_slots=slots, episode_slots=30, **SMALL)
        scheduler = make_scheduler("search")
        return play_episode(env, 0, lambda _: scheduler(env.view)).switches_per_slot

    assert switches(6) < 0.5 * switches(0)


def test_starving_a_direction_shows_in_the_delay():
    env = CellFreeDTDDTrafficEnv(load=2.0, episode_slots=100, **SMALL)
    assert (
        play_episode(env, 0, lambda _: np.zeros(9)).mean_delay_s
        > 2 * play_episode(env, 0, lambda _: ETA).mean_delay_s
    )
