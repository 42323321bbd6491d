"""How many second infections does a vaccine prevent, where two serotypes circulate?"""

from dengue_models import seir_sei
from dengue_models.features import Serotypes, Vaccination

two = seir_sei().extend(Serotypes(2, cross_immunity=180, enhancement=1.5, shares=[0.9, 0.1]))
vaccinated = two.extend(Vaccination(rate=0.001, efficacy=0.7, waning=1 / 1825))

if __name__ == "__main__":
    for label, model in (("no vaccine", two), ("vaccine", vaccinated)):
        run = model.simulate(10 * 365)
        # Each second infection is infectious for 1 / gamma days.
        second = (run["I_h1_2nd"] + run["I_h2_2nd"]).sum() * model.parameters["gamma"].value
        print(f"{label}: R0 = {model.r0():.2f}, {second:,.0f} second infections in ten years")
    two.compare(vaccinated).plot(10 * 365).savefig("vaccine_two_serotypes.png")
