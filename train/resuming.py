"""Going on from a run's folder, of this release or an earlier one, without changing what its numbers mean."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ..agents.files import CARD, read_card
from ..support.repeats import UncheckedResultsWarning, still_answers
from ..support.storage import PathLike, user_path
from .environments import Environments
from .settings import Settings

PROBES = "probes"  # in a card; the first two releases stored none
# What a run of the first release trained on, since its settings name no id.
FIRST_IDS = {"one-step": "CellFreeDTDD-v0", "traffic": "CellFreeDTDDTraffic-v0"}


def stored_card(folder: PathLike) -> dict[str, Any]:
    if not user_path(folder, CARD).is_file():
        raise ValueError(f"there is no checkpoint to resume in {folder}")
    return read_card(user_path(folder, CARD))


def paths_of(settings: Mapping[str, Any]) -> dict[str, str]:
    """Where some settings say that the run's files are."""
    entries = {**settings, "source": settings.get("env_options", {}).get("source")}
    return {name: entries[name] for name in ("channels", "source") if isinstance(entries.get(name), str)}


def with_paths(settings: Mapping[str, Any], paths: Mapping[str, str]) -> dict[str, Any]:
    """The same settings, with their files in another place."""
    moved, names = dict(settings), paths_of(settings).keys() & paths.keys()
    if "channels" in names:
        moved["channels"] = paths["channels"]
    if "source" in names:
        moved["env_options"] = moved["env_options"] | {"source": paths["source"]}
    return moved


def stored_settings(folder: PathLike, now: Mapping[str, Any] | None = None) -> Settings:
    """With the paths of the settings `now`, since a run knows its files by their content."""
    card, paths = stored_card(folder), paths_of(now or {})
    try:
        if PROBES not in card:  # it knows nothing of their content, so only the spelling may change
            begun = {name: user_path(path).resolve() for name, path in paths_of(card["settings"]).items()}
            paths = {
                name: path for name, path in paths.items() if user_path(path).resolve() == begun.get(name)
            }
        settings = Settings.from_stored(with_paths(card["settings"], paths))
        settings = replace(settings, env_id=settings.env_id or FIRST_IDS[settings.env])
    except (AttributeError, KeyError, TypeError):
        raise ValueError(
            f"{user_path(folder, CARD)} is damaged: it does not hold the settings of a run"
        ) from None
    if PROBES in card:
        return settings
    return replace(
        _with_first_engine(settings), first_curriculum=settings.curriculum and settings.policy == "informed"
    )


def _with_first_engine(settings: Settings) -> Settings:
    """`converged` has since got further starts."""

    def first(options: dict[str, Any]) -> dict[str, Any]:
        return {"engine": "converged-v0"} if options.get("engine") == "converged" else {}

    return replace(
        settings, **first(vars(settings)), env_options=settings.env_options | first(settings.env_options)
    )


def as_begun(settings: Settings, folder: Path) -> Settings:
    """With the stored run's values for what the settings leave open."""
    begun = stored_settings(folder, vars(settings))
    if begun.environment_options().get("engine") == "converged-v0":
        settings = _with_first_engine(settings)
    if begun.first_curriculum and settings.curriculum:
        settings = replace(settings, first_curriculum=True)
    if begun.init and settings.init and user_path(begun.init).resolve() == user_path(settings.init).resolve():
        settings = replace(settings, init=begun.init)
    left_open = [name for name in ("env_id", "imitation_steps") if getattr(settings, name) is None]
    return replace(settings, **{name: getattr(begun, name) for name in left_open})


def check_unchanged(folder: Path, card: dict[str, Any], settings: Settings, envs: Environments) -> None:
    """Refuse what would mix two runs in one."""
    before = replace(stored_settings(folder, vars(settings)), timesteps=settings.timesteps)
    changed = [
        f"{name} was {old!r}" for name, old in asdict(before).items() if old != getattr(settings, name)
    ]
    if not changed and PROBES in card and still_answers(envs.probe, card[PROBES], "the environment") is False:
        changed.append("the code of your environment or reward, or its networks, gave other answers")
    if changed:
        raise ValueError(f"{folder} cannot resume with other settings: {', '.join(changed)}")
    if PROBES not in card and "code_sha256" in card:
        message = (
            f"{folder} is from a release that stored no rewards, so your code cannot be checked against it"
        )
        warnings.warn(message, UncheckedResultsWarning, stacklevel=3)
