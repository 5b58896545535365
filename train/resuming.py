"""Going on from a run's folder, of this release or an earlier one, without changing what its numbers mean."""

import warnings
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


def stored_settings(folder: PathLike) -> Settings:
    card = stored_card(folder)
    try:
        settings = Settings.from_stored(card["settings"])
        settings = replace(settings, env_id=settings.env_id or FIRST_IDS[settings.env])
    except (AttributeError, KeyError, TypeError):
        raise ValueError(
            f"{user_path(folder, CARD)} is damaged: it does not hold the settings of a run"
        ) from None
    return settings if PROBES in card else _with_first_engine(settings)


def _with_first_engine(settings: Settings) -> Settings:
    """`converged` has since got further starts."""

    def first(options: dict[str, Any]) -> dict[str, Any]:
        return {"engine": "converged-v0"} if options.get("engine") == "converged" else {}

    return replace(
        settings, **first(vars(settings)), env_options=settings.env_options | first(settings.env_options)
    )


def as_begun(settings: Settings, folder: Path) -> Settings:
    """With the stored run's values for what the settings leave open."""
    begun = stored_settings(folder)
    if begun.environment_options().get("engine") == "converged-v0":
        settings = _with_first_engine(settings)
    left_open = [name for name in ("env_id", "imitation_steps") if getattr(settings, name) is None]
    return replace(settings, **{name: getattr(begun, name) for name in left_open})


def check_unchanged(folder: Path, card: dict[str, Any], settings: Settings, envs: Environments) -> None:
    """Refuse what would mix two runs in one."""
    before = replace(stored_settings(folder), timesteps=settings.timesteps)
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
