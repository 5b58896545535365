"""What is being solved, the one place where an η is scored, and the named tasks with their records."""

from .named import TASKS, named_task
from .records import Record, load_records
from .task import Instance, Score, Task

__all__ = ["TASKS", "Instance", "Record", "Score", "Task", "load_records", "named_task"]
