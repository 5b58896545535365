"""One progress bar for all stages of the advice, and the threads that they run on."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from tqdm import tqdm

from ...support.threads import thread_map

Item = TypeVar("Item")
Result = TypeVar("Result")


class Progress:
    """Each stage has a size, and the sizes add up to `total`."""

    def __init__(self, total: float, threads: int | None, is_shown: bool) -> None:
        self._threads, self._lock, self._left, self._step = threads, threading.Lock(), 0.0, 0.0
        self._bar = tqdm(
            total=total,
            bar_format="{l_bar}{bar}| [{elapsed}]",
            mininterval=0.2 if sys.stderr.isatty() else 10,
            miniters=0,
            disable=not is_shown,
        )

    def __enter__(self) -> None:
        pass

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None:  # a site may have skipped stages
            self._bar.set_description("Done", refresh=False)
            self._bar.n = self._bar.total
        self._bar.close()

    @contextmanager
    def stage(self, name: str, size: float, steps: int) -> Iterator[None]:
        """`steps` is about how many items its calls of `map` will have."""
        self._bar.set_description(name, refresh=False)
        self._left, self._step = size, size / max(steps, 1)
        yield
        self._advance(self._left)

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        def counted(index: int) -> Result:
            result = function(items[index])
            self._advance(self._step)
            return result

        return thread_map(counted, len(items), self._threads)

    def _advance(self, size: float) -> None:
        with self._lock:
            size = min(size, self._left)
            self._left -= size
            self._bar.update(min(size, self._bar.total - self._bar.n))
