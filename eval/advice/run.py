"""`advise`, and the `Advice` that it returns."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ...beamforming import UnreachableUEWarning
from ...network import Network, Scenario
from ...support.arrays import Reals
from ...support.checks import check_choice, check_integer, spelt_as
from ...support.storage import PathLike, user_path, write_text
from ...support.threads import thread_count
from ..store import check_new
from . import findings, page, tables
from .directions import STANDING_DRAWS
from .outcomes import Outcome
from .progress import Progress
from .site import Site, read_site
from .study import Study, make_planner, run_study

BEAMS, FINAL_ENGINES = ("central", "local"), ("fp", "converged")
DRAWS, MOST_DRAWS, MOST_SEEDS = 40, 10_000, 999_999
FILES = ("report.html", "aps.csv", "ues.csv")
_CHOOSING_FOR_EACH_DRAW = 4  # up to the default draws. More would use up the search's budget on a few setups.
_MOST_CENTRAL = 100, 256, 40  # APs, their antennas together, and UEs. Near these, central beams take minutes.


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """What `advise` found.

    Attributes:
        beams: "central" or "local": the beams that the verdict and the tables are for.
        studies: The `Study` of each kind of beams, by its name. A large site has only "local".
    """

    beams: str
    studies: dict[str, Study]
    _site: Site

    @property
    def outcomes(self) -> dict[str, Outcome]:
        """The `Outcome` of each scheme that applies, by its name in `SCHEMES`."""
        return self.studies[self.beams].outcomes

    @property
    def verdict(self) -> str:
        """The answer in one or two sentences."""
        return findings.verdict(self._site, self.studies[self.beams])

    @property
    def ap_names(self) -> tuple[str, ...]:
        """The APs' names, in the order of all arrays."""
        return self._site.ap_names

    @property
    def ue_names(self) -> tuple[str, ...]:
        """The UEs' names, in the order of all arrays."""
        return self._site.ue_names

    @property
    def demands_mbps(self) -> Reals | None:
        """(K,) the demands that the schemes were held to, or None if there are none."""
        return self._site.demands_mbps

    def summary(self) -> str:
        """The text that `cellfree-gym advise` prints."""
        return page.summary(self._site, self.studies, self.beams)

    def save(self, folder: PathLike, overwrite: bool = False) -> None:
        """Write report.html, aps.csv and ues.csv.

        Args:
            folder: Where they go. It is made if it is missing.
            overwrite: Replace such files if they are there. The site's own files are never replaced.
        """
        site, study = self._site, self.studies[self.beams]
        texts = (
            page.html(site, self.studies, self.beams),
            tables.as_csv(self.beams, tables.ap_rows(site, study)),
            tables.as_csv(self.beams, tables.ue_rows(site, study)),
        )
        for path, text in zip(_free_paths(site, folder, overwrite), texts, strict=True):
            write_text(path, text)


def advise(
    site: PathLike | Scenario | Network,
    out: PathLike | None = None,
    *,
    beams: str | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    engine: str | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool = True,
    **keywords: Any,
) -> Advice:
    """Judge the ways to run a site, in Mbit/s and watts, as `cellfree-gym advise` does. See docs/advise.md.

    Args:
        site: A TOML file, a `Scenario`, or your own channels or gains as a network, a file or a folder of files. A
            scenario's fields that are at their defaults count as not given. A `Scenario` keeps no names or demands,
            so give a table of UEs as the keyword `ue_positions`.
        out: The folder for report.html, aps.csv and ues.csv. With None, nothing is written.
        beams: "central" or "local". The default is central, and local for mean gains and for large sites.
        draws: How many draws judge the schemes. The sleeping APs are chosen on four times as many others, up to 160.
        seed: It decides the draws.
        engine: For central beams, "fp" or the slower "converged". The default is "fp", unless the site is one
            fixed network.
        overwrite: Replace the files of earlier advice in `out`.
        workers: The number of threads, by default one for each core. The results do not depend on it.
        progress: Whether to show a progress bar.
        **keywords: Any key of a site file, which it overrides.
    """
    draws, seed = check_integer("draws", draws, 1, MOST_DRAWS), check_integer("seed", seed, 0, MOST_SEEDS)
    engine = engine and check_choice("engine", spelt_as(engine, FINAL_ENGINES), FINAL_ENGINES)
    threads, own = thread_count(workers), read_site(site, keywords)
    kinds = _kinds_of_beams(own, beams)
    if out is not None:
        _free_paths(own, out, overwrite)
    choosing = _CHOOSING_FOR_EACH_DRAW * min(draws, DRAWS)
    sleeps = {kind: kind == kinds[0] and own.demands_mbps is not None for kind in kinds}
    counts = {kind: (choosing if sleeps[kind] else min(choosing, STANDING_DRAWS), draws) for kind in kinds}
    drawn = {kind: own.source.draws(kind, counts[kind], seed) for kind in kinds}
    planners = {kind: make_planner(own, kind, drawn[kind], engine) for kind in kinds}
    sizes = {kind: 0.15 if kind == "local" and kinds[0] == "central" else 1.0 for kind in kinds}
    bar = Progress(sum(sizes.values()), threads, progress)
    with bar, threadpool_limits(1), warnings.catch_warnings(action="ignore", category=UnreachableUEWarning):
        studies = {
            kind: run_study(own, planners[kind], drawn[kind], bar, sizes[kind], sleeps[kind])
            for kind in kinds
        }
    advice = Advice(kinds[0], studies, own)
    if out is not None:
        advice.save(out, overwrite)
    return advice


def _kinds_of_beams(site: Site, asked: str | None) -> tuple[str, ...]:
    """The first is that of the verdict."""
    ues, aps, antennas, _ = site.source.shape
    if asked is not None and check_choice("beams", asked := spelt_as(asked, BEAMS), BEAMS) == "central":
        return BEAMS
    if any(size > most for size, most in zip((aps, aps * antennas, ues), _MOST_CENTRAL, strict=True)):
        return ("local",)
    return BEAMS[::-1] if asked or site.source.holds_gains else BEAMS


def _free_paths(site: Site, folder: PathLike, overwrite: bool) -> list[Path]:
    """Those of the three files, if they can and may be written."""
    paths = [user_path(folder, name) for name in FILES]
    nearest = next(one for one in paths[0].absolute().parents if one.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ValueError(f"{nearest} is no folder in which files can be written: choose another `out=...`")
    for path in (path for path in paths if path.exists()):
        if path.is_dir() or any(one.exists() and path.samefile(one) for one in site.inputs):
            raise ValueError(
                f"{path} is {'a folder' if path.is_dir() else 'part of the site'}: choose another `out=...`"
            )
    check_new(paths, overwrite)
    return paths
