"""Names with strata, such as `I_h[child,north]`."""

from collections.abc import Collection


def split_name(name: str) -> tuple[str, tuple[str, ...]]:
    """The stem of a name, and its strata."""
    stem, bracket, rest = name.rpartition("[")
    if stem and bracket and rest.endswith("]"):
        return stem, tuple(rest[:-1].split(","))
    return name, ()


def with_strata(name: str, *more: str) -> str:
    """The name with further strata."""
    stem, strata = split_name(name)
    return f"{stem}[{','.join((*strata, *more))}]" if strata or more else name


def answering_to(name: str, known: Collection[str]) -> list[str]:
    """The name if it is known; else those with its stem and at least its strata."""
    if name in known:
        return [name]
    stem, strata = split_name(name)
    found = ((other, *split_name(other)) for other in known if other.startswith(stem))
    return [other for other, own, more in found if own == stem and set(strata) <= set(more)]
