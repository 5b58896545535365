"""The laws against check values and closed forms."""

import math
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from scipy import stats
from test_network import one_layout

from cellfree_gym.network import Factory, Pilots, Propagation, Scenario, Traffic, local_scattering
from cellfree_gym.network.geometry import LinkSet
from cellfree_gym.network.laws import LAWS
from cellfree_gym.network.traffic.world import World

WAVELENGTH_M = 0.299792458 / 4
NEW_LAWS = ("office", "street", "factory", "free-space")


def one_link(law, ground_m, heights_m, sight, luck=0.0):
    aps, ues = np.array([[[0, 0, heights_m[0]]]], float), np.array([[[ground_m, 0, heights_m[1]]]], float)
    zero = np.zeros((1, 1))
    links = LinkSet(aps, ues, zero + luck, zero + sight, zero + luck, (0.0, 0.0), 5.0)
    gain_db, share = LAWS.get(law, law).gain_db(links)
    return -gain_db.item(), share.item()


@pytest.mark.parametrize(
    ("law", "ground_m", "heights_m", "clear_db", "hidden_db"),
    [
        ("office", 10, (3, 1.5), 63.763, 73.189),
        ("office", 50, (3, 1.5), 75.775, 99.782),
        ("street", 100, (10, 1.5), 88.412, 107.943),
        ("street", 1000, (10, 1.5), 119.311, 143.189),
        ("street", 100, (10, 10), 88.379, 105.338),  # between APs
        ("street", 100, (1.5, 1.5), 103.164, 107.888),  # between UEs, far past their breakpoint
        ("street", 900, (1.1, 1.1), 167.895, 167.895),  # the loss with line of sight is the larger
        ("free-space", 100, (3, 3), 86.427, 86.427),
    ],
)
def test_losses_at_5_ghz(law, ground_m, heights_m, clear_db, hidden_db):
    assert one_link(law, ground_m, heights_m, 0.0)[0] == pytest.approx(clear_db, abs=1e-3)
    assert one_link(law, ground_m, heights_m, 1.0)[0] == pytest.approx(hidden_db, abs=1e-3)


def chance(law, r):
    if law == "office":
        return np.select([r <= 5, r <= 49], [1, np.exp((5 - r) / 70.8)], 0.54 * np.exp((49 - r) / 211.7))
    return np.where(r <= 18, 1, 18 / r + np.exp(-r / 36) * (1 - 18 / r))


@pytest.mark.parametrize("law", ["office", "street"])
@pytest.mark.parametrize("ground_m", [4.0, 17.0, 30.0, 48.0, 50.0, 300.0])
def test_the_chance_of_line_of_sight(law, ground_m):
    threshold = chance(law, np.array(ground_m))
    assert one_link(law, ground_m, (3, 1.5), threshold - 1e-5)[1] > 0
    assert one_link(law, ground_m, (3, 1.5), threshold + 1e-5)[1] == 0


@pytest.mark.parametrize("ground_m", [3.0, 40.0, 130.0])
@pytest.mark.parametrize(
    ("law", "density", "heights_m", "stretch", "hidden"),
    [
        ("factory", 0.2, (8, 1.5), 6.5 / 0.5, (32.4, 23, 5.9)),
        ("factory", 0.2, (1.5, 1.5), 1, (33, 25.5, 5.7)),
        ("factory", 0.2, (1.9, 0.5), 1, (33, 25.5, 5.7)),
        ("factory", 0.2, (8, 8), math.inf, None),
        ("factory", 0.2, (8, 2.5), math.inf, None),
        (Factory(0.35, 6), 0.35, (8, 1.5), 6.5 / 4.5, (32.4, 23, 5.9)),
        (Factory(0.35, 6), 0.35, (5, 5), 1, (33, 25.5, 5.7)),
    ],
)
def test_the_factory_has_the_standards_formulas(law, density, heights_m, stretch, hidden, ground_m):
    log_d, log_f = math.log10(math.hypot(ground_m, heights_m[0] - heights_m[1])), math.log10(5)
    threshold = math.exp(-ground_m / (-10 / math.log(1 - density) * stretch))
    for luck in (0.0, 1.5):
        k, clear_db = 10 ** ((7 + 8 * luck) / 10), 31.84 + 21.5 * log_d + 19 * log_f - 4.3 * luck
        found = one_link(law, ground_m, heights_m, threshold - 1e-5, luck)
        assert found == pytest.approx((clear_db, k / (k + 1)), rel=1e-5)
        if hidden:
            hidden_db = hidden[0] + hidden[1] * log_d + 20 * log_f - hidden[2] * luck
            found = one_link(law, ground_m, heights_m, threshold + 1e-5, luck)
            assert found == pytest.approx((hidden_db, 0), rel=1e-5)


def test_a_factorys_ceiling_aps_all_see_each_other_and_its_ues_do_not():
    hall = Scenario(20, 200, propagation="factory", area_side=120, area_depth=60, ap_height=6.5).sample(0)
    shares = hall.statistics.direct_shares
    assert (shares.ap_ap > 0).all()
    for link, stretch in (("ue_ap", 13), ("ue_ue", 1)):
        r = np.linalg.norm(np.subtract(*pairs(hall, link))[:, :2], axis=1)
        expected = np.exp(r * math.log(0.8) / 10 / stretch).mean()
        assert (getattr(shares, link) > 0).mean() == pytest.approx(expected, abs=0.015)


def test_a_clutter_density_in_percent_is_refused():
    with pytest.raises(ValueError, match="clutter_density"):
        Factory(clutter_density=20)


def pairs(channels, link):
    """The two ends of each link of a type, in the order of its statistics."""
    if link == "ue_ap":
        ue, ap = np.indices((channels.num_ues, channels.num_aps)).reshape(2, -1)
        return channels.ue_positions[ue], channels.ap_positions[ap]
    places = channels.ap_positions if link == "ap_ap" else channels.ue_positions
    return tuple(places[index] for index in np.tril_indices(len(places), -1))


def losses_at_4_ghz(law, r, high, low):
    log_d, log_f = np.log10(np.maximum(np.hypot(r, high - low), 1)), math.log10(4)
    if law == "office":
        clear, hidden = 32.4 + 17.3 * log_d + 20 * log_f, 17.3 + 38.3 * log_d + 24.9 * log_f
    else:
        b = 4 * (high - 1) * (low - 1) * 4 / 0.3
        clear = (
            32.4
            + 20 * log_f
            + np.where(r < b, 21 * log_d, 40 * log_d - 9.5 * np.log10(b**2 + (high - low) ** 2))
        )
        hidden = 22.4 + 35.3 * log_d + 21.3 * log_f - 0.3 * (low - 1.5)
    return clear, np.maximum(clear, hidden)


@pytest.mark.parametrize("link", ["ue_ap", "ap_ap", "ue_ue"])
@pytest.mark.parametrize(
    ("law", "deviations_db", "k_db"), [("office", (3, 8.03), (7, 4)), ("street", (4, 7.82), (9, 5))]
)
def test_sampled_links_have_the_standards_statistics(law, deviations_db, k_db, link):
    channels = Scenario(
        200, 200, propagation=law, area_side=200, area_depth=90, ap_placement="random"
    ).sample(0)
    (first, second), known = pairs(channels, link), channels.statistics
    amplitudes, shares = getattr(known.amplitudes, link), getattr(known.direct_shares, link).astype(float)
    r, clear = np.linalg.norm((first - second)[:, :2], axis=1), shares > 0
    assert clear.mean() == pytest.approx(chance(law, r).mean(), abs=0.012)
    losses = losses_at_4_ghz(law, r, np.maximum(first, second)[:, 2], np.minimum(first, second)[:, 2])
    for chosen, loss_db, deviation_db in zip((clear, ~clear), losses, deviations_db, strict=True):
        shadowing_db = (20 * np.log10(amplitudes) + loss_db)[chosen]
        assert stats.kstest(shadowing_db, "norm", (0, deviation_db)).pvalue > 1e-3
    assert (
        stats.kstest(10 * np.log10(shares / (1 - shares), where=clear, out=0 * r)[clear], "norm", k_db).pvalue
        > 1e-3
    )
    h = getattr(channels, f"h_{link}")[..., 0, 0]
    h = h.ravel() if link == "ue_ap" else h[np.tril_indices(len(h), -1)]
    distance = np.maximum(np.linalg.norm(first - second, axis=1), 1)
    scattered = (h / amplitudes - np.sqrt(shares) * np.exp(-2j * np.pi * distance / WAVELENGTH_M)) / np.sqrt(
        1 - shares
    )
    assert stats.kstest(np.abs(scattered) ** 2, "expon").pvalue > 1e-3


@pytest.mark.parametrize("wrap_around", [False, True])
def test_free_space_is_the_spherical_wave_between_all_pairs_of_antennas(wrap_around):
    scenario = Scenario(5, 4, 3, 2, area_side=9000, area_depth=5000, ap_height=900, ap_placement="random")
    channels = replace(scenario, propagation="free-space", wrap_around=wrap_around).sample(0)
    aps, ues = (
        places[:, None] + np.outer(np.arange(antennas), [0, WAVELENGTH_M / 2, 0])
        for places, antennas in ((channels.ap_positions, 3), (channels.ue_positions, 2))
    )
    images = [(9000 * x, 5000 * y, 0) for x in (-1, 0, 1) for y in (-1, 0, 1) if wrap_around or x == y == 0]
    for found, rows, columns in (
        (channels.h_ue_ap.swapaxes(0, 1), aps, ues),
        (channels.h_ap_ap, aps, aps),
        (channels.h_ue_ue, ues, ues),
    ):
        offsets = rows[:, None, :, None] - columns[None, :, None, :]
        distance = np.min([np.linalg.norm(offsets + image, axis=-1) for image in images], axis=0)
        far = distance > 1
        friis = (
            WAVELENGTH_M / (4 * np.pi * distance[far]) * np.exp(-2j * np.pi * distance[far] / WAVELENGTH_M)
        )
        np.testing.assert_allclose(found[far], friis, rtol=5e-3)
    assert channels.reciprocity == "transpose"


def test_the_scattered_part_has_each_ends_local_scattering():
    scenario = Scenario(2, 2, 3, 2, propagation="office", area_side=30, ap_placement="random")
    networks = one_layout(scenario, 3000)
    aps, known = networks[0].ap_positions, networks[0].statistics
    power = known.amplitudes.ap_ap[0] ** 2 * (1 - known.direct_shares.ap_ap[0])
    for receiver, sender in ((0, 1), (1, 0)):
        blocks = np.array([one.h_ap_ap[receiver, sender].ravel() for one in networks])
        angle = math.atan2(*(aps[sender] - aps[receiver])[1::-1])
        expected = np.kron(local_scattering(angle, 3), local_scattering(angle + math.pi, 3))
        np.testing.assert_allclose(np.cov(blocks.T) / power, expected, atol=0.08)


@pytest.mark.parametrize("law", NEW_LAWS)
@pytest.mark.parametrize("wrap_around", [False, True])
def test_the_stated_error_variances_are_the_true_ones(law, wrap_around):
    scenario = Scenario(40, 30, 3, 2, propagation=law, area_side=120, wrap_around=wrap_around)
    true = replace(scenario, ap_placement="random").sample(0)
    known = Pilots(30, 1e-6).estimate(true, np.random.default_rng(0))  # every pilot serves two UEs
    for link in ("ue_ap", "ap_ap", "ue_ue"):
        errors = (np.abs(getattr(true, f"h_{link}") - getattr(known, f"h_{link}")) ** 2).mean(axis=(2, 3))
        stated = getattr(known, f"error_{link}")
        assert (errors[stated > 0] / stated[stated > 0]).mean() == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("law", LAWS)
def test_mean_gains_are_those_of_the_sample_and_know_no_limit_on_antennas(law):
    scenario = Scenario(9, 4, 2, propagation=law, blockage_probability=0.2, ap_isolation_db=5)
    huge, channels = replace(scenario, ap_antennas=1000), scenario.sample(3)
    gains, amplitudes = huge.sample_gains(3), channels.statistics.amplitudes
    np.testing.assert_array_equal(gains.gain_ue_ap.ravel(), amplitudes.ue_ap**2)
    np.testing.assert_array_equal(gains.gain_ap_ap.T[np.tril_indices(9, -1)], amplitudes.ap_ap**2)
    np.testing.assert_array_equal(gains.uplink, channels.uplink)
    with pytest.raises(ValueError, match="9,000 AP antennas in all"):
        huge.sample(3)


@pytest.mark.parametrize("law", NEW_LAWS)
def test_a_batch_has_the_digits_of_single_samples(law):
    scenario = Scenario(5, 3, propagation=law, area_side=80)
    np.testing.assert_equal(scenario.sample_batch([4, 7])[1].arrays(), scenario.sample(7).arrays())


def world(scenario, **traffic):
    return World(scenario, Traffic(**traffic), lambda channels, _: (channels, channels), 0)


def test_line_of_sight_decorrelates_as_the_shadowing_does():
    class Coin(Propagation):
        def gain_db(self, links):
            return links.shadowing - 80, 0.5 * (links.sight < 0.3)

    moving = world(Scenario(100, 50, propagation=Coin()), speed_mps=100)
    first, *_, last = (moving.advance().channels.statistics.direct_shares for _ in range(11))  # 10 m
    assert np.corrcoef(first.ue_ap, last.ue_ap)[0, 1] == pytest.approx(math.exp(-1), abs=0.04)
    assert np.corrcoef(first.ue_ue, last.ue_ue)[0, 1] == pytest.approx(math.exp(-2), abs=0.08)
    assert (last.ue_ap > 0).mean() == pytest.approx(0.3, abs=0.02)
    np.testing.assert_array_equal(first.ap_ap, last.ap_ap)


@pytest.mark.parametrize("wrap_around", [False, True])
def test_moving_ues_stay_in_a_rectangle(wrap_around):
    scenario = Scenario(2, 20, propagation="office", area_side=40, area_depth=10, wrap_around=wrap_around)
    moving = world(scenario, speed_mps=200)
    places = np.array([moving.advance().channels.ue_positions for _ in range(30)])
    np.testing.assert_allclose(places.max(axis=(0, 1)), [40, 10, 1.5], atol=0.5)
    np.testing.assert_allclose(places.min(axis=(0, 1)), [0, 0, 1.5], atol=0.5)
    assert (np.linalg.norm(np.diff(places, axis=0), axis=2).max() > 2.001) == wrap_around


def test_traffic_takes_the_laws_carrier_and_refuses_another():
    office = Scenario(2, 2, propagation="office", carrier_ghz=28)
    assert world(office).fading_correlation == world(Scenario(2, 2), carrier_hz=28e9).fading_correlation
    assert world(office, carrier_hz=28e9).traffic.carrier_hz == 28e9
    with pytest.raises(ValueError, match=r"carrier_hz.*3\.5 GHz.*carrier_ghz"):
        world(office, carrier_hz=3.5e9)


@pytest.mark.parametrize("law", NEW_LAWS)
@pytest.mark.parametrize("name", ["CellFreeDTDD-v1", "CellFreeDTDDTraffic-v1"])
def test_the_environments_run_each_law_with_arrays_pilots_and_a_fronthaul(law, name):
    sizes = {"num_aps": 4, "num_ues": 3, "ap_antennas": 2, "ue_antennas": 2, "area_side": 60}
    env = gymnasium.make(
        f"cellfree_gym.envs:{name}", propagation=law, pilot_length=6, fronthaul_bits=8, **sizes
    )
    env.reset(seed=0)
    for _ in range(3 * ("Traffic" in name)):  # until files have arrived
        env.step(np.array([1, 0, 1, 0]))
    observation, *_, info = env.step(np.array([0, 1, 0, 1]))
    assert observation in env.observation_space
    assert info["rates"].max() > 0


@pytest.mark.parametrize(
    ("gain_db", "cause"),
    [
        (lambda links: 40 + 30 * np.log10(links.distance_m), "minus the loss"),
        (lambda links: np.nan * links.distance_m, "nan"),
        (lambda links: -80.0, "in the shape"),
        (lambda links: (-links.distance_m, links.rician), "direct shares from 0 to 1"),
    ],
)
def test_a_law_that_gives_no_gains_is_told_so(gain_db, cause):
    law = type("Own", (Propagation,), {"gain_db": staticmethod(gain_db)})
    with pytest.raises(ValueError, match=f"Own.gain_db.*{cause}"):
        Scenario(propagation=law()).sample(0)
