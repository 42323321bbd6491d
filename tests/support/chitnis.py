"""The malaria model of Chitnis, Hyman and Cushing (2008), written as a user would."""

from compartmental import Compartment, Flow, Formula, Inflow, Model, Outflow, Parameter, Population

# The value at low and at high transmission, and the published index of R0 at each.
TABLE = {
    "Lambda_h": (0.041, 0.033, "-0.10", "-0.10"),
    "psi_h": (5.5e-5, 1.1e-4, "-0.081", "-0.18"),
    "psi_v": (0.13, 0.13, "-0.46", "-0.39"),
    "sigma_v": (0.33, 0.50, "0.76", "0.80"),
    "sigma_h": (4.3, 19, "0.24", "0.20"),
    "beta_hv": (0.022, 0.022, "0.50", "0.50"),
    "beta_vh": (0.24, 0.48, "0.44", "0.34"),
    "betat_vh": (0.024, 0.048, "0.055", "0.16"),
    "nu_h": (0.10, 0.10, "0.00063", "0.00086"),
    "nu_v": (0.083, 0.091, "0.31", "0.29"),
    "gamma_h": (0.0035, 0.0035, "-0.43", "-0.30"),
    "delta_h": (1.8e-5, 9.0e-5, "-0.0025", "-0.012"),
    "rho_h": (2.7e-3, 5.5e-4, "-0.053", "-0.12"),
    "mu_1h": (8.8e-6, 1.6e-5, "0.012", "0.020"),
    "mu_2h": (2.0e-7, 3.0e-7, "0.15", "0.20"),
    "mu_1v": (0.033, 0.033, "-0.088", "-0.10"),
    "mu_2v": (4.0e-5, 2.0e-5, "-0.26", "-0.30"),
}
STARTS = (600, 20, 3, 0, 2400, 30, 5), (500, 10, 30, 0, 4000, 100, 50)


def chitnis(high=False, marked=("Eh", "Ih", "Rh", "Ev", "Iv")):
    names = ["Sh", "Eh", "Ih", "Rh", "Sv", "Ev", "Iv"]
    blocks = [
        Compartment(n, size, infected=n in marked)
        for n, size in zip(names, STARTS[high], strict=True)
    ]
    humans = Population("humans", blocks[:4], size_name="Nh")
    mosquitoes = Population("mosquitoes", blocks[4:], size_name="Nv")
    return Model(
        "chitnis2008",
        [humans, mosquitoes],
        [
            Inflow("Sh", total="Lambda_h + psi_h * Nh"),
            Flow("Sh", "Eh", per_capita="z * beta_hv * Iv"),
            Flow("Eh", "Ih", per_capita="nu_h"),
            Flow("Ih", "Rh", per_capita="gamma_h"),
            Flow("Rh", "Sh", per_capita="rho_h"),
            Outflow("Ih", per_capita="delta_h"),
            Outflow(humans, per_capita="mu_1h + mu_2h * Nh"),
            Inflow("Sv", total="psi_v * Nv"),
            Flow("Sv", "Ev", per_capita="z * (beta_vh * Ih + betat_vh * Rh)"),
            Flow("Ev", "Iv", per_capita="nu_v"),
            Outflow(mosquitoes, per_capita="mu_1v + mu_2v * Nv"),
        ],
        parameters=[Parameter(name, row[high]) for name, row in TABLE.items()],
        formulas=[Formula("z", "sigma_v * sigma_h / (sigma_v * Nv + sigma_h * Nh)")],
    )
