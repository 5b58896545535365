"""A released name, whose code has moved to `eval/`. It is loaded on first use, since this folder is below that one."""

from pkgutil import resolve_name
from typing import Any


def draw_local_case(seed: int) -> Any:
    return resolve_name("cellfree_gym.eval.soak:draw_local_case")(seed)
