"""An agent on disk: a folder with the card `agent.json` and plain tensors. Nothing in it is a pickle.

The card names each tensor file and holds its SHA-256. Tensors are written first, under new names, so a
folder is whole at every moment.
"""

import hashlib
import json
from pathlib import Path
from typing import Any, Required, TypedDict, cast

import safetensors
import safetensors.torch
from torch import Tensor

from ..support.storage import PathLike, atomic_file, user_path, write_json

CARD = "agent.json"
FORMAT, FORMAT_VERSION = "cellfree-gym agent", 1
_LARGEST_FILE = 2**30
Tensors = dict[str, Tensor]


class Card(TypedDict, total=False):
    """The entries of `agent.json`. The first four rebuild the agent, and training adds the others."""

    task: Required[str]  # the name of its `Kind`, and never of a `Task`: read it through `Agent.kind`
    policy: Required[str]  # in `POLICIES`
    objective: Required[str]
    architecture: Required[dict[str, Any]]
    engine: dict[str, Any]  # its `LocalBeams`, which shape what it sees
    quota: dict[str, int | None]
    files: dict[str, dict[str, str]]  # each part's file name and SHA-256
    # How it was trained
    command: str
    seed: int
    steps: int
    seconds: float
    versions: dict[str, str]
    settings: dict[str, Any]
    init_sha256: str  # of the weights that it rehearses
    probes: list[float]  # a few rewards, by which a resumed run notices a change
    splits: dict[str, list[str]]  # of the channel files
    file_digests: dict[str, str]
    # What it scored
    curve: list[list[float]]  # timesteps, and the validation score
    about: list[str]
    higher_is_better: bool
    scores: dict[str, Any]
    other_scores: list[dict[str, Any]]
    after_imitation: dict[str, Any]
    stages: list[dict[str, Any]]  # the start, imitation and PPO, with their steps and validation scores


def write_agent(folder: PathLike, card: Card, parts: dict[str, Tensors]) -> None:
    """`parts` has `weights`, and for an unfinished run also `optimizer`."""
    target, files = user_path(folder), {}
    for part, tensors in parts.items():
        content = safetensors.torch.save(
            {name: tensor.detach().contiguous() for name, tensor in tensors.items()}
        )
        digest = hashlib.sha256(content).hexdigest()
        files[part] = {"name": f"{part}-{digest[:8]}.safetensors", "sha256": digest}
        with atomic_file(target / files[part]["name"]) as file:
            file.write(content)
    write_json(target / CARD, {"format": FORMAT, "format_version": FORMAT_VERSION, **card, "files": files})
    current = {entry["name"] for entry in files.values()}
    for part in ("weights", "optimizer"):
        for path in target.glob(f"{part}-{'[0-9a-f]' * 8}.safetensors"):
            if path.name not in current:
                path.unlink()


def find_card(path: PathLike) -> Path:
    """The card of an agent, from its folder, the card itself or its weights."""
    given = user_path(path)
    if not given.exists():
        raise ValueError(f"{given}: no such agent file or folder")
    if given.is_dir() or given.suffix == ".safetensors":
        card = given / CARD if given.is_dir() else given.with_name(CARD)
        if not card.is_file():
            raise ValueError(f"{given} is no cellfree-gym agent: there is no {card}")
        if not given.is_dir() and given.name not in card.read_text("utf-8", "replace"):
            raise ValueError(f"{given} is not among the files that {card} names")
        return card
    if given.suffix.lower() != ".json":
        raise ValueError(
            f"{given} is no cellfree-gym agent: give a folder with {CARD}. Checkpoints in .zip, .pt or .pkl "
            "are pickles, which can run code, and are never loaded"
        )
    return given


def read_card(card_path: Path) -> Card:
    try:
        card = json.loads(card_path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{card_path} is damaged: it is not JSON ({error})") from None
    if not isinstance(card, dict) or card.get("format") != FORMAT:
        raise ValueError(f"{card_path} is not the card of a cellfree-gym agent")
    if card.get("format_version") != FORMAT_VERSION:
        raise ValueError(
            f"{card_path} has format version {card.get('format_version')!r}, and this release reads "
            f"{FORMAT_VERSION}: upgrade cellfree-gym"
        )
    return cast(Card, card)


def read_tensors(card_path: Path, card: Card, part: str) -> Tensors:
    try:
        path, digest = card_path.with_name(card["files"][part]["name"]), card["files"][part]["sha256"]
    except (KeyError, TypeError, ValueError):
        raise ValueError(f"{card_path} is damaged: it names no file of {part}") from None
    if not path.is_file() or path.stat().st_size > _LARGEST_FILE:
        raise ValueError(f"{card_path} names {path.name}, which is missing or far too large")
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != digest:
        raise ValueError(f"{path} is damaged: its checksum differs from the one in {card_path.name}")
    try:
        tensors = safetensors.torch.load(content)
    except safetensors.SafetensorError as error:
        raise ValueError(f"{path} is not a safetensors file: {error}") from None
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise ValueError(f"{path} is damaged: it has NaN or infinity")
    return tensors
