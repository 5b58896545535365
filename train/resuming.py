"""Going on from a run's folder, of this release or an earlier one, without changing what its numbers mean."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, cast

from ..agents.files import CARD, Card, read_card
from ..support.repeats import still_answers
from ..support.storage import PathLike, user_path
from . import legacy
from .environments import Environments
from .settings import Settings

_PROGRESS = ("steps", "seconds", "curve", "after_imitation", "splits", "file_digests")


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


def _same_path(one: str | None, other: str | None) -> bool:
    return one is not None and other is not None and user_path(one).resolve() == user_path(other).resolve()


def stored_settings(folder: PathLike, now: Mapping[str, Any] | None = None) -> Settings:
    """With the paths of the settings `now`, since a run knows its files by their content."""
    card_path, paths = user_path(folder, CARD), paths_of(now or {})
    if not card_path.is_file():
        raise ValueError(f"there is no checkpoint to resume in {folder}")
    card = read_card(card_path)
    try:
        if "probes" in card:
            settings = with_paths(card["settings"], paths)
            if (files := settings.get("channels")) and not user_path(files).exists():
                raise ValueError(
                    f"{files}: no such folder; give the place of the run's files as `channels=...`"
                )
            return Settings.from_stored(settings)
        begun = paths_of(
            card["settings"]
        )  # it knows nothing of their content, so only the spelling may change
        paths = {name: path for name, path in paths.items() if _same_path(path, begun.get(name))}
        return legacy.translated(Settings.from_stored(with_paths(card["settings"], paths)))
    except (AttributeError, KeyError, TypeError):
        raise ValueError(f"{card_path} is damaged: it does not hold the settings of a run") from None


def as_begun(settings: Settings, folder: Path) -> Settings:
    """With the stored run's values for what the settings leave open."""
    begun = stored_settings(folder, vars(settings))
    taken = [name for name in ("env_id", "imitation_steps") if getattr(settings, name) is None]
    if _same_path(begun.init, settings.init):
        taken.append("init")
    return replace(legacy.translated_like(settings, begun), **{name: getattr(begun, name) for name in taken})


def take_over(card: Card, earlier: Card, folder: Path, settings: Settings, envs: Environments) -> None:
    """Give a new card the `earlier` one's progress, and refuse what would mix two runs in one."""
    card.update(cast(Card, {name: value for name, value in earlier.items() if name in _PROGRESS}))
    # A run that began on all the files of a folder goes on with them, and its table says so.
    if "splits" in card or settings.channels:
        envs.hold_out_files(card)
    before = asdict(replace(stored_settings(folder, vars(settings)), timesteps=settings.timesteps))
    changed = [f"{name} was {old!r}" for name, old in before.items() if old != getattr(settings, name)]
    if earlier.get("init_sha256") not in (None, card.get("init_sha256")):
        changed.append(f"the agent {settings.init}, which it rehearses, had other weights")
    probes = earlier.get("probes")
    if probes and not changed and still_answers(envs.probe, probes, "the environment") is False:
        changed.append("the code of your environment or reward, or its networks, gave other answers")
    if changed:
        raise ValueError(f"{folder} cannot resume with other settings: {', '.join(changed)}")
    if not probes:
        legacy.warn_if_unchecked(earlier, folder)
