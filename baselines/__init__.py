"""Who chooses η: the paper's algorithms, conventional TDD, rules and search."""

from .methods import METHODS, allocate

__all__ = ["METHODS", "allocate"]
