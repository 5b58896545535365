"""What is being solved, and the one place where an η is scored."""

from .task import Instance, Score, Task

__all__ = ["Instance", "Score", "Task"]
