"""A feature of one's own: cases who are found stay under a net until they recover."""

from dataclasses import dataclass

from compartmental import Compartment, Flow, Model, ModelError, Parameter
from compartmental.testing import assert_reduces_to, check_model
from dengue_models import seir_sei


@dataclass(frozen=True)
class Isolation:
    """Infectious people are isolated at `rate`, and then infect nobody."""

    rate: float = 0.1

    def __call__(self, model: Model) -> Model:
        """The model with an isolated class."""
        people = model.populations["humans"].compartments
        recoveries = [
            flow
            for flow in model.flows
            if isinstance(flow, Flow) and flow.source in people
            if flow.source.infected and not flow.target.infected
        ]
        if len(recoveries) != 1 or recoveries[0].per_capita is None:
            raise ModelError("Isolation needs one recovery, with a per-capita rate.")
        (recovery,) = recoveries
        rate = Parameter("isolation_rate", self.rate, "rate of isolation", plausible=(0, 0.5))
        isolated = Compartment("Q", infected=True, description="isolated people")
        return model.add(
            isolated,
            Flow(recovery.source, isolated, per_capita=rate, name="isolation"),
            Flow(isolated, recovery.target, per_capita=recovery.per_capita, name="release"),
            to="humans",
        )


model = seir_sei().extend(Isolation(rate=0.1))

if __name__ == "__main__":
    assert_reduces_to(model, seir_sei(), at={"isolation_rate": 0}, examples=20)
    print(check_model(model, examples=20), seir_sei().compare(model), sep="\n\n")
