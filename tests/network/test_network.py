import math
import pickle

import numpy as np
import pytest
from scipy import integrate

from cellfree_gym.network import (
    Beams,
    Channels,
    Mixture,
    Pilots,
    Quota,
    Scenario,
    jain_index,
    local_scattering,
    sinrs,
    split_seeds,
)
from cellfree_gym.network.fading import white_noise
from cellfree_gym.network.geometry import grid_positions
from cellfree_gym.support.seeds import draw_training_seed, split_of


@pytest.mark.parametrize(
    ("angle", "spread", "spacing"), [(0.0, 20, 0.5), (1.1, 20, 0.5), (-2.5, 3, 0.5), (0.7, 60, 2)]
)
def test_correlation_is_the_integral(angle, spread, spacing):
    sigma = math.radians(spread)
    offsets = np.linspace(-9 * sigma, 9 * sigma, 40_001)
    density = np.exp(-(offsets**2) / (2 * sigma**2)) / (math.sqrt(2 * math.pi) * sigma)
    lags = np.subtract.outer(np.arange(5), np.arange(5))[..., None]
    expected = integrate.simpson(
        np.exp(2j * math.pi * spacing * lags * np.sin(angle + offsets)) * density, x=offsets
    )
    np.testing.assert_allclose(local_scattering(angle, 5, spread, spacing), expected, atol=1e-9)


def test_gains_follow_table_1():
    residuals = {"ue_ap": [], "ap_ap": [], "ue_ue": []}
    for seed in range(60):
        channels = Scenario().sample(seed)
        aps, ues = channels.ap_positions, channels.ue_positions
        for name, near, far in (("ue_ap", ues, aps), ("ap_ap", aps, aps), ("ue_ue", ues, ues)):
            distance = np.linalg.norm(near[:, None] - far, axis=2)
            gain = getattr(channels, f"gain_{name}")[distance > 0]
            residuals[name] += list(
                10 * np.log10(gain) + 35.3 + 37.6 * np.log10(np.maximum(distance[distance > 0], 1))
            )
    for values in residuals.values():  # Rayleigh fading adds a mean of -2.51 dB and a deviation of 5.57 dB
        assert np.mean(values) == pytest.approx(-2.51, abs=0.4)
        assert np.std(values) == pytest.approx(math.hypot(10, 5.57), rel=0.03)
    assert channels.noise_w == pytest.approx(10**-12.6)
    assert set(aps[:, 2]) == {10}
    assert set(aps[:, 0]) == set(31.25 + 62.5 * np.arange(8))


def one_layout(scenario, count):
    """Networks that differ only in their fading."""
    draws = scenario.draw(range(count))
    for part in draws[:-1]:
        part[:] = part[0]
    return scenario.channels(draws)


def test_fading_has_the_kronecker_covariance_with_the_gain_once():
    draws = one_layout(
        Scenario(num_aps=2, num_ues=2, ap_antennas=3, ue_antennas=2, ap_placement="random"), 4000
    )
    aps, ues, amplitudes = draws[0].ap_positions, draws[0].ue_positions, draws[0].statistics.amplitudes
    for name, index, row_node, column_node, amplitude in (
        ("h_ue_ap", (1, 0), aps[0], ues[1], amplitudes.ue_ap[2]),
        ("h_ap_ap", (0, 1), aps[0], aps[1], amplitudes.ap_ap[0]),
        ("h_ue_ue", (1, 0), ues[1], ues[0], amplitudes.ue_ue[0]),
    ):
        blocks = np.array([getattr(draw, name)[index] for draw in draws]) / amplitude
        angle = math.atan2(*(column_node - row_node)[1::-1])
        expected = np.kron(
            local_scattering(angle, blocks.shape[1]), local_scattering(angle + math.pi, blocks.shape[2]).T
        )
        flat = blocks.reshape(len(draws), -1)
        np.testing.assert_allclose(flat.T @ flat.conj() / len(draws), expected, atol=0.07)


@pytest.mark.slow
@pytest.mark.parametrize("reciprocity", ["hermitian", "transpose"])
def test_sinrs_match_simulated_symbols(reciprocity):
    rng, (ues, aps, m, n), count = np.random.default_rng(0), (4, 5, 2, 3), 200_000
    uplink, eta = np.array([True, False, False, True]), np.array([True, False, True, False, False])
    h, between_aps, between_ues = (
        white_noise(rng, shape) for shape in ((ues, aps, m, n), (aps, aps, m, m), (ues, ues, n, n))
    )
    channels = Channels(h, between_aps, between_ues, uplink, 30.0, 1.0, 1.0, reciprocity)
    w_ap = white_noise(rng, (ues, aps, m)) * np.outer(~uplink, ~eta)[..., None]
    v_ap = white_noise(rng, (ues, aps, m)) * np.outer(uplink, eta)[..., None]
    w_ue, v_ue = white_noise(rng, (ues, n)) * uplink[:, None], white_noise(rng, (ues, n)) * ~uplink[:, None]
    symbols = np.exp(2j * np.pi * rng.random((ues, count)))
    from_aps, from_ues = np.einsum("klm,kt->lmt", w_ap, symbols), w_ue[..., None] * symbols[:, None]
    back = h.conj() if reciprocity == "hermitian" else h
    at_aps = np.tensordot(h, from_ues, ([0, 3], [0, 1])) + np.tensordot(
        between_aps, from_aps, ([1, 3], [0, 1])
    )
    at_ues = np.tensordot(back, from_aps, ([1, 2], [0, 1])) + np.tensordot(
        between_ues, from_ues, ([1, 3], [0, 1])
    )
    at_aps, at_ues = (heard + math.sqrt(15) * white_noise(rng, heard.shape) for heard in (at_aps, at_ues))
    estimates = np.tensordot(v_ap.conj(), at_aps, 2) + np.einsum("kn,knt->kt", v_ue.conj(), at_ues)
    gain = (estimates * symbols.conj()).mean(axis=1)
    measured = np.abs(gain) ** 2 / (np.abs(estimates - gain[:, None] * symbols) ** 2).mean(axis=1)
    np.testing.assert_allclose(
        np.sqrt(sinrs(channels, Beams(w_ap, v_ap, w_ue, v_ue))), np.sqrt(measured), atol=0.007, rtol=0.005
    )


@pytest.mark.parametrize("count", [1, 2, 3, 7, 10, 50, 99])
def test_a_grid_takes_any_number_of_aps(count):
    positions = grid_positions(count, 100.0, 10.0)[:, :2]
    assert len({tuple(position) for position in positions}) == count
    assert positions.min() > 0
    assert positions.max() < 100
    np.testing.assert_allclose(positions[:, 0].mean(), 50)


def test_a_seed_gives_the_same_network_in_every_release():
    channels = Scenario().sample(0)
    assert channels.h_ue_ap[3, 5, 0, 0] == pytest.approx(-1.69922e-06 + 1.31094e-06j, rel=1e-4, abs=0)
    assert not np.allclose(channels.h_ue_ap, Scenario().sample(1).h_ue_ap, atol=0)


@pytest.mark.parametrize(("share", "expected"), [(0, 0), (0.25, 3), (0.5, 5), (1, 10)])
def test_uplink_count(share, expected):
    assert Scenario(num_ues=10, uplink_fraction=share).sample(0).uplink.sum() == expected


def test_splits_are_disjoint():
    assert [
        split_of(split_seeds(name, 10**12)[end]) for name in ("validation", "test") for end in (0, -1)
    ] == [
        *["validation"] * 2,
        *["test"] * 2,
    ]
    rng = np.random.default_rng(0)
    assert {split_of(draw_training_seed(rng)) for _ in range(1000)} == {"train"}


def test_jain_index():
    assert [jain_index(rates) for rates in ([2, 2, 2], [5, 0, 0, 0], [1, 3], [0, 0])] == pytest.approx(
        [1, 0.25, 0.8, 1]
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"num_aps": 0}, "num_aps"),
        ({"num_ues": 2.5}, "num_ues must be an integer"),
        ({"uplink_fraction": 1.2}, "uplink_fraction"),
        ({"area_side": math.nan}, "area_side"),
        ({"ap_power_w": -30}, "dBm"),
        ({"ap_placement": "gird"}, "did you mean 'grid'"),
        ({"num_aps": 5000}, "limit is 4,096"),
    ],
)
def test_bad_scenarios_name_the_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario(**changes)


def test_channels_ignore_diagonals_and_stay_unchanged(small):
    mine = np.array(small.h_ap_ap[..., 0, 0])
    np.fill_diagonal(mine, np.inf)
    channels = pickle.loads(pickle.dumps(small.replace(h_ap_ap=mine)))
    np.testing.assert_array_equal(channels.h_ap_ap, small.h_ap_ap)
    assert np.isinf(mine[0, 0])
    with pytest.raises(ValueError, match="read-only"):
        channels.h_ue_ap[0, 0] = 1


def test_quota_turns_the_least_decided_aps(small):
    preference = -np.array([5.0, 1, 4, 2, 3, 6, 7, 8, 9])
    assert Quota().round(small, preference).tolist() == [0, 1, 0, 0, 0, 0, 0, 0, 0]
    assert Quota(min_downlink_aps=2).round(small, -preference).tolist() == [1, 0, 1, 0, 1, 1, 1, 1, 1]
    with pytest.raises(ValueError, match="no η"):
        Quota(5, 5).bounds(small)


def test_mixture_covers_its_ranges():
    rng = np.random.default_rng(0)
    drawn = [Mixture().draw_scenario(rng) for _ in range(1500)]
    assert (min(s.num_aps for s in drawn), max(s.num_aps for s in drawn)) == (16, 100)
    assert (min(s.num_ues for s in drawn), max(s.num_ues for s in drawn)) == (4, 32)
    assert {s.ap_antennas for s in drawn} == {s.ue_antennas for s in drawn} == {1, 2, 4}


@pytest.mark.parametrize("length", [2, 4])
def test_estimation_error_has_its_closed_form(length):
    scenario, rng = Scenario(num_aps=3, num_ues=4, shadowing_std_db=0), np.random.default_rng(0)
    draws, pilots = one_layout(scenario, 2000), Pilots(length, 0.05)
    errors = np.mean(
        [np.abs(draw.h_ue_ap - pilots.estimate(draw, rng).h_ue_ap)[..., 0, 0] ** 2 for draw in draws], axis=0
    )
    gains = draws[0].statistics.amplitudes.ue_ap.reshape(4, 3) ** 2
    heard = gains + (length == 2) * gains[[2, 3, 0, 1]] + scenario.noise_w / (length * 0.05)
    np.testing.assert_allclose(errors, gains - gains**2 / heard, rtol=0.1)


def test_estimates_with_antennas_are_orthogonal_to_their_errors():
    scenario = Scenario(num_aps=2, num_ues=2, ap_antennas=3, ue_antennas=2, shadowing_std_db=0)
    rng = np.random.default_rng(1)
    draws, pilots = one_layout(scenario, 1500), Pilots(2, 0.1)
    estimated = [pilots.estimate(draw, rng) for draw in draws]
    for name in ("h_ue_ap", "h_ap_ap", "h_ue_ue"):
        true, guess = (
            np.array([getattr(one, name)[1, 0].ravel() for one in each]) for each in (draws, estimated)
        )
        error = true - guess
        assert np.abs(error.T @ guess.conj()).max() < 0.09 * len(draws) * error.std() * guess.std()
