"""The highest rate, the gap and streams, against closed forms, simulated symbols and a general solver."""

import json
from copy import deepcopy
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.optimize import brentq, differential_evolution
from torch_optimiser import best_geomean

from cellfree_gym.baselines import METHODS, allocate
from cellfree_gym.beamforming import OBJECTIVES, Frame, LocalBeams, Solution, beamform, objective_value
from cellfree_gym.beamforming.flips import flip_gains
from cellfree_gym.beamforming.local import formulas
from cellfree_gym.beamforming.validity import violations
from cellfree_gym.eval.soak import FAULTS, draw_radio_case, judge
from cellfree_gym.network import Channels, Mixture, Pilots, Scenario, load_network, sinrs
from cellfree_gym.network.files.sources import open_source
from cellfree_gym.tasks import named_task

TWO_STREAMS = Scenario(num_aps=9, num_ues=4, ue_antennas=2, area_side=150.0, radio="nr", streams=2)
ETA = np.arange(9) % 2


@pytest.mark.parametrize("engine", ["fp", "converged", "fp-paper"])
def test_a_rate_has_the_gap_and_the_ceiling(isolated, engine):
    channels = isolated(np.diag(np.sqrt([30.0, 1e6, 70.0])), [1, 0, 0]).replace(max_rate=5, rate_gap_db=10)
    assert beamform(channels, [1, 0, 0], engine).rates == pytest.approx([2, 5, 3], rel=2e-3)


@pytest.mark.parametrize("engine", ["fp", "converged"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_ue_at_the_ceiling_leaves_its_power_to_the_other(engine, objective):
    """One AP serves two UEs in orthogonal directions. The strong one needs 15% of the power for 4 bit/s/Hz."""
    links = np.diag(np.sqrt([100.0, 1.0])).reshape(2, 1, 2, 1)
    channels = Channels(links, np.zeros((1, 1, 2, 2)), np.zeros((2, 2)), [0, 0], 1.0, 1.0, 1.0, max_rate=4)
    powers = np.linspace(0, 1, 20001)
    scanned = zip(np.minimum(np.log2(1 + 100 * powers), 4), np.log2(2 - powers), strict=True)
    best = max(objective_value(rates, objective) for rates in scanned)
    found = beamform(channels, [0], engine, objective).value
    assert found == pytest.approx(best, rel=0.002 if engine == "converged" else 0.02)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_local_powers_are_those_of_a_general_solver(objective):
    scenario = Scenario(num_aps=3, num_ues=4, ap_antennas=16, uplink_fraction=1, area_side=100.0)
    gains = scenario.sample_gains(1).replace(max_rate=2.5, rate_gap_db=2)
    eta, local = np.ones(3, bool), LocalBeams("mr")

    def loss(logs):
        found = formulas.rates(local, gains, eta, np.zeros((4, 3)), gains.ue_power_w * np.exp(logs))
        return -objective_value(found, objective)

    best = -differential_evolution(loss, [(-12, 0)] * 4, seed=0, popsize=6, tol=1e-4).fun
    plan = local.optimise(gains, eta, objective=objective)
    assert plan.value == pytest.approx(best, rel=3e-3)
    assert violations(gains, plan) == []


@pytest.mark.parametrize("uplink", [0, 1])
@pytest.mark.parametrize("snrs", [(300.0, 40.0, 3.0), (3.0, 0.2, 0.1)])
def test_one_link_fills_its_streams_like_water(uplink, snrs):
    rng, snrs = np.random.default_rng(0), np.array(snrs)
    left, right = (np.linalg.qr(rng.normal(size=(3, 3, 2)) @ [1, 1j])[0] for _ in range(2))
    link, none = ((left * np.sqrt(snrs)) @ right)[None, None], np.zeros((1, 1, 3, 3))
    channels = Channels(link, none, none, [uplink], 1.0, 1.0, 1.0, streams=3)
    level = brentq(lambda level: np.maximum(level - 1 / snrs, 0).sum() - 1, 0, 20)
    capacity = np.log2(np.maximum(level * snrs, 1)).sum()
    assert beamform(channels, [uplink], "converged").value == pytest.approx(capacity, rel=1e-4)
    assert beamform(channels, [uplink], "fp").value == pytest.approx(capacity, rel=1e-2)


def test_the_streams_sinrs_are_those_of_simulated_symbols():
    channels, rng, count = TWO_STREAMS.sample(0), np.random.default_rng(0), 20_000
    found = beamform(channels, ETA)

    def white(*shape):
        return rng.normal(size=(*shape, count, 2)) @ [1, 1j] / np.sqrt(2)

    symbols, amplitude = white(4, 2), np.sqrt(channels.noise_w)
    from_aps, from_ues = np.einsum("klms,kst->lmt", found.w_ap, symbols), found.w_ue @ symbols
    at_aps = np.einsum("klmn,knt->lmt", channels.h_ue_ap, from_ues) + amplitude * white(9, 1)
    at_aps += np.einsum("ljmc,jct->lmt", channels.h_ap_ap, from_aps)
    at_ues = np.einsum("klmn,lmt->knt", channels.h_ue_ap.conj(), from_aps) + amplitude * white(4, 2)
    at_ues += np.einsum("kjnc,jct->knt", channels.h_ue_ue, from_ues)
    heard = np.einsum("klms,lmt->kst", found.v_ap.conj(), at_aps)
    heard += np.einsum("kns,knt->kst", found.v_ue.conj(), at_ues)
    gain = (heard * symbols.conj()).sum(2) / (abs(symbols) ** 2).sum(2)
    simulated = abs(gain) ** 2 / (abs(heard - gain[..., None] * symbols) ** 2).mean(2)
    assert sinrs(channels, found) == pytest.approx(simulated, rel=0.05, abs=0.01)
    expected = np.minimum(np.log2(1 + simulated / 10**0.25), 7.4063).sum(1)
    assert found.rates == pytest.approx(expected, abs=0.1)
    assert found.rates.max() > 10


@pytest.mark.parametrize("engine", ["fp", "converged"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_streams_never_lose_to_one(engine, objective):
    crowded = Scenario(4, 6, ue_antennas=2, area_side=80.0, fronthaul_bits=6, streams=2).sample(0)
    known = Pilots(12, 0.01).estimate(crowded, np.random.default_rng(0))
    several, one = (beamform(known.replace(streams=count), ETA[:4], engine, objective) for count in (2, 1))
    assert several.value >= one.value
    assert several.w_ap.shape == (6, 4, 1, 2)
    assert violations(known, several) + violations(crowded, several.on(crowded)) == []


@pytest.mark.parametrize("method", [method for method in METHODS if not method.startswith("alg1")])
def test_every_method_takes_real_radios(method):
    channels = Scenario(4, 2, ue_antennas=2, area_side=100.0, radio="nr", streams=2).sample(0)
    frame = allocate(channels, method)
    assert violations(channels, frame) == []
    assert 0 < frame.rates.max() <= 2 * 7.4063
    keeps_one = method in ("alg2", "sumrate", "maxmin", "tdd-mmse")
    assert any(slot.w_ap[..., 1].any() or slot.w_ue[..., 1].any() for slot in frame.slots) != keeps_one


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_networks_and_beams_keep_their_radios_in_files(tmp_path, suffix):
    path, channels = tmp_path / f"file.{suffix}", TWO_STREAMS.sample(0)
    for network in channels, Scenario(4, 2, radio="nr").sample_gains(0):
        network.save(path)
        loaded = load_network(path)
        assert (loaded.max_rate, loaded.rate_gap_db, loaded.streams) == (7.4063, 2.5, network.streams)
    for method, kind in ("share", Solution), ("tdd", Solution), ("tdd-best", Frame):
        (frame := allocate(channels, method)).save(path)
        assert kind.load(path).on(channels).rates == pytest.approx(frame.rates)


def test_a_named_radio_gives_way_to_a_setting_beside_it(tmp_path):
    Scenario(4, 2).sample(0).save(path := tmp_path / "plain.npz")
    for found in Scenario(radio="NR", rate_gap_db=0), load_network(path, radio="nr", rate_gap_db=0):
        assert (found.max_rate, found.rate_gap_db) == (7.4063, 0)


def test_a_named_radio_keeps_its_gap_through_copies_and_json():
    def reopened(source, **options):
        return open_source(json.loads(json.dumps(asdict(source))), **options)

    copied = replace(replace(deepcopy(Scenario()), num_ues=4), radio="nr")
    for source in copied, reopened(Mixture(radio="nr")), reopened(Scenario(), radio="nr"):
        assert source.sample(0).rate_gap_db == 2.5
    assert reopened(Mixture(radio="nr", rate_gap_db=0)).sample(0).rate_gap_db == 0
    assert replace(copied, radio=None, max_rate=None, rate_gap_db=None) == Scenario(num_ues=4)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"streams": 2}, "as many antennas"),
        ({"max_rate": 148e6}, "bit/s/Hz"),
        ({"max_rate": 0}, "max_rate"),
        ({"rate_gap_db": -1}, "rate_gap_db"),
        ({"radio": "lte"}, "radio"),
    ],
)
def test_impossible_radios_are_refused(small, settings, cause):
    for make in Scenario, small.replace:
        with pytest.raises(ValueError, match=cause):
            make(**settings)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_hard_cases_with_real_radios_have_no_fault():
    cases = {seed: draw_radio_case(seed) for seed in range(60)}
    assert [seed for seed, case in cases.items() if judge(case) in FAULTS] == []


@pytest.mark.parametrize("method", ["tdd", "tdd-best"])
def test_conventional_tdd_uses_both_streams(method):
    channels = Scenario(16, 2, ue_antennas=2, area_side=60.0, radio="nr", streams=2).sample(0)
    assert allocate(channels, method).rates == pytest.approx([7.4063] * 2)


@pytest.mark.slow
@pytest.mark.parametrize("streams", [1, 2])
def test_the_engines_reach_an_independent_optimiser(streams):
    radios = {"radio": "nr", "streams": streams, "ue_power_control": True, "fronthaul_bits": 12}
    channels = Scenario(6, 4, ue_antennas=streams, area_side=150.0, **radios).sample(0)
    eta = allocate(channels, "share").eta
    best = best_geomean(channels, eta, starts=2, steps=150)
    assert 0.99 * best < beamform(channels, eta, "converged").value < 1.05 * best
    assert beamform(channels, eta, "fp").value > (0.97, 0.93)[streams - 1] * best


@pytest.mark.parametrize("changes", [{}, {"ue_antennas": 2, "streams": 2}])
def test_the_estimates_of_flips_follow_the_true_gains(changes):
    channels = replace(named_task("street").source, num_aps=16, num_ues=8, radio="nr", **changes).sample(0)
    found = allocate(channels, "share")
    flipped = [beamform(channels, eta).value for eta in found.eta ^ np.eye(16, dtype=int)]
    estimates = flip_gains(channels, found).total
    assert np.corrcoef(estimates, np.log(flipped))[0, 1] > 0.5
    assert np.abs(estimates).max() < 3


def test_on_a_wide_band_streams_never_lose_to_one():
    wide = Scenario(8, 4, ue_antennas=2, area_side=200, subbands=3, streams=2, radio="nr").sample(5)
    assert beamform(wide, ETA[:8]).value >= beamform(wide.replace(streams=1), ETA[:8]).value


def test_conventional_tdd_fits_its_sub_bands_to_each_other_too():
    wide = Scenario(3, 8, area_side=200, ue_power_control=True, subbands=3, delay_spread_ns=1e6).sample(0)
    alone = np.mean([allocate(band, "tdd", engine="converged").rates for band in wide.bands], axis=0)
    assert allocate(wide, "tdd", engine="converged").value > 1.1 * objective_value(alone)
