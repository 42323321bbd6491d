"""How long `check_model` takes, how many seeded mistakes it catches, and whether it cries wolf."""

import warnings
from collections import Counter
from functools import partial

import dengue_models
from benchmarks._timing import one_time, verdict
from compartmental.testing import PropertyViolation, check_model
from tests.support.mistakes import complaints, is_named, mistakes
from tests.support.typed import PAPERS

UNSOUND = {"nyerere2017_counts"}


def speed() -> None:
    """Time a default check of each paper."""
    print("A default check_model")
    for name in PAPERS:
        seconds = one_time(partial(check_model, dengue_models.load(name), seed=0))
        verdict(f"{name}: {seconds:.1f} s, under 10", seconds < 10)


def score() -> None:
    """Count the seeded mistakes of each kind."""
    print("Seeded mistakes in the five papers: caught and named, missed, undetectable")
    counts: dict[str, Counter] = {}
    for name in PAPERS:
        for mistake in mistakes(dengue_models.load(name)):
            if mistake.sound:
                outcome = "false alarm" if any(complaints(mistake, 10)) else "undetectable"
            else:
                outcome = "caught" if is_named(mistake, 10) else "missed"
            counts.setdefault(mistake.kind, Counter())[outcome] += 1
    for kind, found in counts.items():
        print(f"  {kind}: {found['caught']}, {found['missed']}, {found['undetectable']}")
    total = sum(counts.values(), Counter())
    verdict(f"{dict(total)}", not total["missed"] and not total["false alarm"])


def false_alarms() -> None:
    """Check each sound catalogue entry under 20 seeds."""
    names, alarms = [name for name in dengue_models.names() if name not in UNSOUND], []
    for name in names:
        for seed in range(20):
            try:
                check_model(dengue_models.load(name), examples=25, seed=seed)
            except PropertyViolation:
                alarms.append((name, seed))
    verdict(f"false alarms in {len(names)} sound entries under 20 seeds: {alarms}", not alarms)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    speed()
    score()
    false_alarms()
