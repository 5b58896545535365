"""`advise`, against arithmetic and brute force."""

import base64
import csv
import itertools
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.io import savemat

from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import beamform
from cellfree_gym.eval.advice import SCHEMES, PowerModel, advise, findings, run, study
from cellfree_gym.eval.advice.progress import Progress
from cellfree_gym.eval.advice.site import read_site
from cellfree_gym.network import Scenario, Stations
from cellfree_gym.tasks import Instance

CEILING_MBPS = 7.4063 * 10
TINY = """
propagation = "free-space"
area_side = 20.0
bandwidth_hz = 10e6
ap_antennas = 4
subbands = 1
ue_power_control = false
fronthaul_bits = 64
ap_power_w = 0.4
ue_power_w = 0.005
ap_positions = "aps.csv"
ue_positions = "ues.csv"
"""
SMALL = {"num_aps": 4, "num_ues": 3, "ap_antennas": 2, "area_side": 120.0}
QUICK = {"draws": 2, "progress": False}


def tiny_site(up=20, down=10, aps=("west", "east"), ues=("camera", "tablet")):
    Path("site").mkdir(exist_ok=True)
    Path("site/site.toml").write_text(TINY)
    Path("site/aps.csv").write_text(f"name,x,y,z\n{aps[0]},2,3,4\n{aps[1]},18,16,4\n", "utf-8")
    rows = f"{ues[0]},3,7,up,{up}\n{ues[1]},17,11,DL,{down}\n"
    Path("site/ues.csv").write_text(f"name,x,y,direction,demand\n{rows}", "utf-8")
    return "site/site.toml"


def table(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_at_the_ceiling_the_rates_and_watts_are_arithmetic():
    advice = advise(tiny_site(), "out", **QUICK, ap_antenna_w=0.5, ap_asleep_w=0.25, ue_efficiency=0.01)
    shares = {
        "tdd-dddsu": (14 / 70, 54 / 70),
        "tdd-best": (2 / 3, 1 / 3),
        "dynamic": (1, 1),
        "adaptive": (1, 1),
        "least-power": (2 / 3, 1 / 3),
    }
    rows = table("out/ues.csv")
    assert [(row["scheme"], row["name"]) for row in rows] == [
        *itertools.product(SCHEMES, ["camera", "tablet"])
    ]
    for column in "median_mbps", "p5_mbps":
        expected = CEILING_MBPS * np.ravel(list(shares.values()))
        assert [float(row[column]) for row in rows] == pytest.approx(expected)
    awake_w, up, down = 0.825 + 4 * 0.5, 20 / CEILING_MBPS, 10 / CEILING_MBPS
    # At the ceiling, two APs need less than their limits.
    beams = beamform(advice.studies["central"].network, [0, 0], objective="maxmin").w_ap
    both_aps_w = (np.abs(beams) ** 2).sum()
    watts = {
        "tdd-dddsu": 2 * awake_w
        + 14 / 70 * 0.005 / 0.01
        + down * both_aps_w / 0.4,  # its uplink is too short
        "tdd-best": 2 * awake_w + up * 0.005 / 0.01 + down * both_aps_w / 0.4,
        "least-power": awake_w + 0.25 + up * 0.005 / 0.01 + down * 0.4 / 0.4,
    }
    for scheme, expected in watts.items():
        assert advice.outcomes[scheme].watts == pytest.approx(expected + 2 * 0.1, rel=1e-3), scheme
    states = {(row["scheme"], row["name"]): row["state"] for row in table("out/aps.csv")}
    assert [states["dynamic", name] for name in ("west", "east")] == ["receive", "send"]
    assert sorted(states["least-power", name] for name in ("west", "east")) == ["asleep", "both"]
    assert advice.verdict.startswith("Conventional TDD meets all demands in 2 of 2 draws")
    assert "can put APs to sleep: with 1 of 2 APs awake" in advice.verdict
    assert "today's 5G pattern gives only 74% of the demanded rates" in advice.verdict


@pytest.mark.parametrize(
    ("demands", "words"),
    [
        ((10, 50), "does not need dynamic TDD. .* change to another scheme, the best conventional TDD: "),
        ((60, 60), "needs dynamic TDD with one standing direction .* only 61% of the demanded rates"),
        ((100, 5), r"must fall by 26% .* camera is short"),
        (("", ""), r"The best choice is dynamic TDD .* 74\.1 Mbit/s, against 37 "),
    ],
)
def test_the_verdict_follows_the_demands(demands, words):
    advice = advise(tiny_site(*demands), "out", **QUICK)
    assert re.search(words, advice.verdict)
    assert advice.summary().startswith(advice.verdict)
    assert "With local beams, " in advice.summary()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "demand_mbps"), [(0, 14.0), (2, 18.0), (3, 14.0)])
def test_the_sleeping_aps_are_the_best_of_all_subsets(seed, demand_mbps):
    """With one UE in each direction the best beams have a closed form. The APs are too loud for dynamic TDD."""
    radios = {"max_rate": 50.0, "rate_gap_db": 0.0, "fronthaul_bits": 64}
    scenario = Scenario(8, 2, area_side=400.0, ap_isolation_db=-60.0, ue_directions="up,down", **radios)
    plain = {"subbands": 1, "ue_power_control": False, "rate_gap_db": 0.0}
    advice = advise(scenario, draws=2, seed=seed, demand_mbps=demand_mbps, progress=False, **plain)
    seeds = advice.studies["central"].choosing_seeds
    amplitudes = np.abs([scenario.sample(one).h_ue_ap[..., 0, 0] for one in seeds]) / scenario.noise_w**0.5

    def watts(awake):
        up = demand_mbps / 20 / np.log2(1 + 0.1 * amplitudes[:, 0] ** 2 @ awake)
        down = demand_mbps / 20 / np.log2(1 + (amplitudes[:, 1] @ awake) ** 2)
        sent = (0.1 * up + sum(awake) * down).mean()
        return 1.025 * sum(awake) + sent / 0.4 if (up + down).max() <= 1 else np.inf

    best = min(list(itertools.product((0, 1), repeat=8))[1:], key=watts)
    assert watts(best) < np.inf
    assert 1 < sum(best) < 8
    assert advice.outcomes["least-power"].states == ["both" if awake else "asleep" for awake in best]


def test_one_hard_draw_does_not_rule_out_conventional_tdd():
    """Here it needs one AP and misses one draw of 160, while dynamic TDD needs all four and misses none."""
    network = Scenario(**SMALL).sample(0)
    draws = [Instance(network, network) for _ in range(160)]

    def solve(draw, setup, *_, **__):
        meets = draw is not draws[20] if setup.eta is None else setup.awake.all()
        return SimpleNamespace(value=2.0 if meets else 0.5, watts=2.0 * setup.awake.sum())

    planner = SimpleNamespace(run=solve, task=SimpleNamespace(weights=(1.0, 1.0, 1.0)), power=PowerModel())
    planner.brief = planner
    best = study.least_power(planner, draws, np.arange(4) < 2, Progress(1, 1, False))
    assert (best.eta, best.awake.sum()) == (None, 1)


@pytest.mark.slow
def test_other_draws_choose_than_judge_and_the_threads_do_not_matter(monkeypatch):
    seen = []
    for name in "standing_eta", "least_power":
        real = getattr(study, name)
        monkeypatch.setattr(study, name, lambda *a, real=real: seen.extend(a[1]) or real(*a))
    scenario = Scenario(**SMALL, subbands=2)
    one, two = (advise(scenario, demand_mbps=40.0, workers=count, **QUICK) for count in (1, 2))
    central = one.studies["central"]
    chosen_on = {getattr(draw, "known", draw).ue_positions.tobytes() for draw in seen}
    assert chosen_on == {scenario.sample(seed).ue_positions.tobytes() for seed in central.choosing_seeds}
    assert chosen_on.isdisjoint(
        scenario.sample(seed).ue_positions.tobytes() for seed in central.judging_seeds
    )
    assert list(one.outcomes) == list(SCHEMES)
    for beams, scheme in [(beams, name) for beams, found in one.studies.items() for name in found.outcomes]:
        np.testing.assert_equal(*(vars(advice.studies[beams].outcomes[scheme]) for advice in (one, two)))
    values = {name: outcome.values for name, outcome in one.outcomes.items()}
    assert (values["adaptive"] >= values["dynamic"]).all()
    assert (values["tdd-best"] >= values["tdd-dddsu"]).all()
    plain = allocate(central.network, "tdd-best", objective="maxmin").min_rate
    assert values["tdd-best"][0] >= 0.999 * plain * 20 / 40


def test_the_example_site_has_a_real_radio(root):
    site = read_site(root / "examples/hall.toml", {"bandwidth_hz": 200e6})
    own = site.source.scenario
    assert (own.max_rate, own.rate_gap_db, own.subbands, own.fronthaul_bits) == (7.4063, 2.5, 4, 10)
    assert (own.ue_power_control, own.noise_dbm, own.num_uplink_ues) == (True, -86, 8)
    assert (len(site.ap_names), site.ue_names[0], site.demands_mbps[0]) == (20, "gate camera", 40)


def test_names_stay_text():
    aps, ues = ("=1+1", "<b>"), ("$x_$", "@Süd & {{ 7 * 7 }}")
    advise(tiny_site(aps=aps, ues=ues), "out", **QUICK)
    page = Path("out/report.html").read_text("utf-8")
    assert "<b>" not in page
    assert "&lt;b&gt;" in page
    assert "@Süd &amp; {{ 7 * 7 }}" in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    (picture,) = re.findall(r'base64,([^"]+)', page)
    assert {*aps, *ues} <= set(ElementTree.fromstring(base64.b64decode(picture)).itertext())
    assert [row["name"] for row in table("out/aps.csv")[:2]] == ["'=1+1", "<b>"]
    assert [row["name"] for row in table("out/ues.csv")[:2]] == ["$x_$", "'@Süd & {{ 7 * 7 }}"]


def test_nothing_is_overwritten_unasked_and_the_refusal_comes_first(cli, monkeypatch):
    site = tiny_site()
    assert cli("advise", site, "--draws", 1, "--out", "out")[1].startswith("Conventional TDD meets")
    Path("out/report.html").write_text("mine")
    with monkeypatch.context() as patch:
        patch.setattr(run, "run_study", None)
        for out, overwrite, cause in (
            ("out", False, "exists"),
            ("site", True, "part of the site"),
            (site, True, "no folder"),
        ):
            with pytest.raises(ValueError, match=cause):
                advise(site, out, overwrite=overwrite)
    assert Path("out/report.html").read_text() == "mine"
    cli("advise", site, "--draws", 1, "--out", "out", "--overwrite", "--beams", "local")
    assert {row["beams"] for row in table("out/ues.csv")} == {"local"}
    assert sorted(path.name for path in Path("out").iterdir()) == ["aps.csv", "report.html", "ues.csv"]


def test_a_large_site_gets_local_beams_and_says_so(monkeypatch):
    monkeypatch.setattr(run, "_MOST_CENTRAL", (100, 7, 40))
    advice = advise(tiny_site(), "out", **QUICK)
    assert list(advice.studies) == ["local"]
    assert "too large for central beams" in advice.summary()
    assert "too large for central beams" in Path("out/report.html").read_text("utf-8")


def test_one_network_is_one_draw_and_a_ue_without_a_path_is_named():
    network = Scenario(**SMALL).sample(0)
    network.replace(h_ue_ap=network.h_ue_ap * np.array([1, 1, 0])[:, None, None, None]).save("own.npz")
    Path("ues.csv").write_text("name,direction,demand\na,up,5\nb,down,0\ncellar,down,5\n")
    Path("own.toml").write_text('channels = "own.npz"\nue_positions = "ues.csv"')
    with pytest.warns(UserWarning, match="uplink is replaced"):
        advice = advise("own.toml", "out", **QUICK)
    assert advice.demands_mbps.tolist() == [5, 1, 5]
    assert advice.outcomes["tdd-best"].mbps.shape == (1, 3)
    assert "all UEs that an AP reaches on the one network" in advice.verdict
    assert "No AP reaches cellar" in advice.summary()
    page = Path("out/report.html").read_text("utf-8")
    assert "chosen on the very network that judges them" in page
    assert "No demand was given for b" in page


def test_a_wide_network_in_memory_gives_the_sub_bands_that_its_file_does():
    wide = Scenario(**SMALL, subbands=6).sample(0)
    wide.save("wide.npz")
    networks = [read_site(one, {}).source.first for one in (wide, "wide.npz")]
    assert len(networks[0].bands) == 4
    np.testing.assert_equal(*(one.arrays()["h_ue_ap"] for one in networks))


def test_ues_whose_direction_is_drawn_are_named():
    site = tiny_site()
    Path("site/ues.csv").write_text("name,x,y,demand\ncamera,3,7,20\ntablet,17,11,10\n")
    advice = advise(site, draws=5, progress=False)
    assert "The direction of camera and tablet differs between the draws" in advice.summary()


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (
            {"least-power": [1, 1]},
            "Only the scheme of least power, with 1 of 2 APs awake, meets all demands in 2 of 2",
        ),
        (
            {"tdd-best": [0, 1]},
            "gets nothing at all even under the best conventional TDD, which comes nearest",
        ),
    ],
)
def test_the_verdict_agrees_with_the_table_where_few_draws_are_met(changed, words):
    advice = advise(tiny_site(), **QUICK)
    for name, one in advice.outcomes.items():
        values = np.array(changed.get(name, [0, 0]), float)
        advice.outcomes[name] = replace(one, values=values, mbps=np.outer(values, advice.demands_mbps))
    assert words in advice.verdict


def test_the_setups_of_a_stack_are_its_draws():
    gains = np.stack([Scenario(**SMALL).sample_gains(seed).gain_ue_ap.T for seed in range(4)], axis=-1)
    savemat("stack.mat", {"BETAA": gains})
    file = {"variable": "BETAA", "gain_unit": "linear", "axes": "ap,ue,setup", "cross_links": "gain_db=-110"}
    radios = {"uplink": "110", "noise_w": 2.5e-13, "ap_power_w": 1.0, "ue_power_w": 0.1, "ap_antennas": 2}
    advice = advise("stack.mat", "out", progress=False, subbands=1, **file, **radios)
    assert list(advice.studies) == ["local", "central"]
    local = advice.studies["local"]
    assert (len(local.judging_seeds), len(local.choosing_seeds)) == (2, 2)
    np.testing.assert_allclose(local.network.gain_ue_ap, gains[..., 0].T)
    assert len(set(local.outcomes["tdd-best"].values)) == 2


def gains_site(columns, **keywords):
    """The strongest UE is a, and the weakest is c."""
    gains = ",".join({"a": "-80", "b": "-90"}.get(name.lower(), "-100") for name in columns)
    Path("gains.csv").write_text(f"AP,{','.join(columns)}\nwest,{gains}\neast,{gains}\n")
    Path("ues.csv").write_text("name,x,y,direction,demand\na,1,0,up,1\nb,2,0,down,2\nc,3,0,down,3\n")
    file = {"gain_unit": "db", "axes": "ap,ue", "cross_links": "gain_db=-110", "noise_dbm": -90}
    return read_site("gains.csv", file | {"ap_power_w": 1, "ue_power_w": 0.1, "ap_antennas": 2} | keywords)


@pytest.mark.parametrize("columns", ["abc", "CAB"])
def test_the_gains_go_to_the_ues_of_their_names(columns):
    site = gains_site(columns, ue_positions="ues.csv")
    network, order = site.source.first, np.argsort(site.ue_names)
    np.testing.assert_allclose(network.gain_ue_ap[order, 0], [1e-8, 1e-9, 1e-10])
    assert network.uplink[order].tolist() == [True, False, False]
    assert network.ue_positions[order, 0].tolist() == site.demands_mbps[order].tolist() == [1, 2, 3]
    assert site.ap_names == ("west", "east")
    assert network.noise_w * 1e12 == pytest.approx(1)


def test_names_that_do_not_match_are_not_passed_over():
    with pytest.raises(ValueError, match=r"has the UE 'd'.* orders differ"):
        gains_site("bad", ue_positions="ues.csv")
    with pytest.warns(UserWarning, match="matched by their order"):
        gains_site("abd", ue_positions="ues.csv")


def test_a_table_in_place_of_the_site_and_an_idle_demand_are_named():
    site = tiny_site()
    with pytest.raises(ValueError, match="needs a site file"):
        advise("site/aps.csv")
    with pytest.warns(UserWarning, match="demand_mbps.* has no effect"):
        read_site(site, {"demand_mbps": 200})


def test_two_rows_of_one_device_get_a_caution_under_dynamic_tdd():
    advice = advise(tiny_site(60, 60), **QUICK)
    assert "the same place" not in advice.summary()
    found = advice.studies["central"]
    advice.studies["central"] = replace(found, network=found.network.replace(ue_positions=np.ones((2, 3))))
    assert "the same place: camera and tablet" in advice.summary()


@pytest.mark.parametrize(
    ("local", "words"),
    [
        ((0.05, 1.24), "5% of that of central ones, and 70% .* explains most"),
        ((0.45, 1.0), "explains at most half"),
        ((0.45, 0.5), "explains none"),
        ((0.88, 1.0), "hardly changes"),
    ],
)
def test_the_cause_follows_from_the_figures(local, words):
    ratios = ({"none": none, "both": both} for none, both in ((0.9, 1.75), local))
    assert re.search(words, findings._main_cause(*ratios))


@pytest.mark.parametrize(
    ("changes", "schemes", "words"),
    [
        ({"ue_directions": "up,up"}, SCHEMES, "the same direction"),
        (
            {"ap_positions": Stations(("only",), np.array([[9, 9, 4]]))},
            (*SCHEMES[:2], SCHEMES[4]),
            "only one",
        ),
    ],
)
def test_a_site_without_a_choice_of_directions(changes, schemes, words):
    advice = advise(tiny_site(), "out", **QUICK, **changes)
    assert tuple(advice.outcomes) == schemes
    assert words in advice.summary()
    assert advice.outcomes["least-power"].awake == 1


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"ap_eficiency": 0.3}, r"did you mean 'ap_efficiency'\?$"),
        ({"draws": 10_000, "ap_antennas": 64}, "GB of memory"),
        ({"ap_efficiency": 40}, "between"),
        ({"demand_mbps": -1}, "demand_mbps"),
        ({"area_side": 12.0}, "outside"),
        ({"axes": "ap,ue"}, "only to your own channels"),
        ({"channels": "own.npz"}, "does not apply to your own channels"),
        ({"beams": "both"}, "central, local"),
    ],
)
def test_bad_input_is_named(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        advise(tiny_site(), **keywords)
