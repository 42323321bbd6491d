"""How many mosquitoes must ten weekly releases have, for Wolbachia to take over?"""

from compartmental import Parameter
from dengue_models import seir_sei
from dengue_models.features import AquaticStage, Wolbachia

released = Parameter("released", 10_000, "carriers in each release", unit="mosquitoes")
weekly = {7 * week: released for week in range(10)}
model = seir_sei().extend(AquaticStage(), Wolbachia(fitness_cost=0.2, releases=weekly))

if __name__ == "__main__":
    for number in (2_000, 5_000, 10_000):
        run = model.with_values(released=number).simulate(3 * 365)
        share, cases = run["wolbachia_share"][-1], run.incidence("human infection").sum()
        print(f"{number:,} a week: {share:.0%} carriers after three years, {cases:,.0f} infections")
    run.plot().savefig("wolbachia_release.png")
