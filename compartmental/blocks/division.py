"""Turns a total rate into a rate for each individual, without a 0/0 where there are none."""

from compartmental.blocks.algebra import derivative, product, simplified, total
from compartmental.blocks.expression import ONE, Call, Expression, Name, Named, Number


def per_head(rate: Expression, name: str) -> Expression:
    """The rate divided by a compartment. Its formulas must be written out."""
    if (exact := divided_exactly(rate, name)) is not None:
        return exact
    return Call("ratio", (rate, Name(name), derivative(rate, name)))


def divided_exactly(rate: Expression, name: str) -> Expression | None:
    """The rate without its factor `name`, if every term has that factor."""
    match rate:
        case Named() if rate.name == name:
            return ONE
        case Call("pow", (Named() as base, Number(power))) if base.name == name and power >= 1:
            return simplified("pow", base, Number(power - 1))
        case Call("mul", factors):
            for index, factor in enumerate(factors):
                if (rest := divided_exactly(factor, name)) is not None:
                    return product(*factors[:index], rest, *factors[index + 1 :])
        case Call("div" | "neg" | "ratio" as op, (first, *others)):
            if (rest := divided_exactly(first, name)) is not None:
                return Call(op, (rest, *others))
        case Call("add", terms):
            rests = [divided_exactly(term, name) for term in terms]
            if None not in rests:
                return total(rest for rest in rests if rest is not None)
    return None
