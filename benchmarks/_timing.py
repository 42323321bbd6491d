"""Timing that a busy machine disturbs little, and the printing of results."""

import time
from collections.abc import Callable


def best_time(work: Callable[[], object], repeats: int = 5, at_least: float = 0.05) -> float:
    """The seconds that one warm call takes: the least of several batches' means."""
    start = time.perf_counter()
    work()
    calls = 1
    if time.perf_counter() - start < 20 * at_least:
        calls = max(1, int(at_least / one_time(work)))
    return min(one_time(work, calls) for _ in range(repeats))


def one_time(work: Callable[[], object], calls: int = 1) -> float:
    """The mean seconds of some calls in a row."""
    start = time.perf_counter()
    for _ in range(calls):
        work()
    return (time.perf_counter() - start) / calls


def verdict(claim: str, holds: bool) -> None:
    """Print whether a target is met."""
    print(f"  {'met   ' if holds else 'MISSED'}  {claim}")
