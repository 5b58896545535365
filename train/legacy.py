"""What the runs of the first two releases meant. Their cards have no `probes`."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..agents.files import Card
from ..support.repeats import UncheckedResultsWarning
from .settings import Settings

# What a run of the first release trained on, since its settings name no id.
FIRST_IDS = {"one-step": "CellFreeDTDD-v0", "traffic": "CellFreeDTDDTraffic-v0"}


def translated(settings: Settings) -> Settings:
    """The settings of such a run, in today's terms."""
    return replace(
        _with_first_engine(settings),
        env_id=settings.env_id or FIRST_IDS[settings.env],
        first_curriculum=settings.curriculum and settings.policy == "informed",
    )


def translated_like(settings: Settings, begun: Settings) -> Settings:
    """So that the command which began a run still resumes it."""
    if begun.environment_options().get("engine") == "converged-v0":
        settings = _with_first_engine(settings)
    if begun.first_curriculum and settings.curriculum:
        settings = replace(settings, first_curriculum=True)
    return settings


def _with_first_engine(settings: Settings) -> Settings:
    """`converged` has since got further starts."""

    def first(options: Mapping[str, Any]) -> dict[str, Any]:
        return {"engine": "converged-v0"} if options.get("engine") == "converged" else {}

    return replace(
        settings, **first(vars(settings)), env_options=settings.env_options | first(settings.env_options)
    )


def warn_if_unchecked(card: Card, folder: Path) -> None:
    if "code_sha256" in card:
        message = (
            f"{folder} is from a release that stored no rewards, so your code cannot be checked against it"
        )
        warnings.warn(message, UncheckedResultsWarning, stacklevel=4)
