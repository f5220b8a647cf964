"""Timing on a shared machine."""

import time
from collections.abc import Callable
from statistics import median


def seconds(task: Callable[[], object]) -> float:
    started = time.perf_counter()
    task()
    return time.perf_counter() - started


def in_turns(tasks: dict[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Each task's median seconds. They take turns, so that their ratios hold when the machine's speed drifts."""
    timings = [{name: seconds(task) for name, task in tasks.items()} for _ in range(rounds)]
    return {name: median(timing[name] for timing in timings) for name in tasks}
