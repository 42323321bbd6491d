"""Reads and changes a flow, whatever its kind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from compartmental import Expression, Flow, Inflow, ModelError, Outflow, Pulse

AnyFlow = Flow | Inflow | Outflow | Pulse
_KINDS = ("per_capita", "total", "share", "count", "delay")


def source(flow: AnyFlow) -> str:
    """The name of the compartment or population that it leaves; empty for the outside."""
    return getattr(getattr(flow, "source", None), "name", "")


def target(flow: AnyFlow) -> str:
    """The name of the compartment that it enters; empty for the outside."""
    return getattr(getattr(flow, "target", None), "name", "")


def rate(flow: AnyFlow) -> Expression:
    """Its rate, share, count or delay."""
    found: Expression = getattr(flow, _kind(flow))
    return found


def per_capita(flow: AnyFlow) -> Expression:
    """Its rate for each member of its source."""
    if _kind(flow) == "per_capita":
        return rate(flow)
    factor = _amount(flow)
    if _kind(flow) == "total" and factor and (rest := rate(flow).without_factor(factor)):
        return rest
    raise ModelError(
        f'this feature must divide flow "{flow.name}", which has a {_kind(flow)} and no '
        "per-capita rate. Give it one, or add the feature first."
    )


def changed(flow: AnyFlow, **fields: Any) -> AnyFlow:
    """The flow with other fields, such as `target=`."""
    return replace(flow, **fields)


def scaled(flow: AnyFlow, factor: Expression | float, **fields: Any) -> AnyFlow:
    """The flow times a factor. A delay has no rate to multiply, and is refused."""
    old = per_capita(flow) if _kind(flow) == "delay" else rate(flow)
    return changed(flow, **{_kind(flow): factor * old}, **fields)


def copied(flow: AnyFlow, **fields: Any) -> AnyFlow:
    """The same flow for each individual, so that it can take another `source=`."""
    if source(flow) and _kind(flow) in ("total", "count"):
        fields |= {"total": None, "per_capita": per_capita(flow)}
    return changed(flow, **fields)


def substituted(flow: AnyFlow, blocks: Mapping[Any, Expression]) -> AnyFlow:
    """The flow with other blocks in its rate. Its source is still what multiplies the rate."""
    used = {getattr(key, "name", key) for key in blocks if rate(flow).depends_on(key)}
    if getattr(_amount(flow), "name", None) in used:
        flow = copied(flow)
    return changed(flow, **{_kind(flow): rate(flow).substitute(blocks)}) if used else flow


def _amount(flow: AnyFlow) -> Expression | None:
    """How many are in its source."""
    origin = getattr(flow, "source", None)
    return getattr(origin, "size", origin)


def _kind(flow: AnyFlow) -> str:
    return next(kind for kind in _KINDS if getattr(flow, kind, None) is not None)
