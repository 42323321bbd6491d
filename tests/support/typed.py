"""The papers' equations, typed apart from the catalogue, and a reader that is sympy's own."""

import re

import sympy

DONKOH = {
    "S_h": "(1 - phi)*Lambda + pi_h*R_h - alpha_h*S_h - beta_h*S_h*I_v",
    "I_h": "phi*Lambda + beta_h*S_h*I_v - theta_h*I_h - alpha_h*I_h - rho_h*I_h",
    "R_h": "theta_h*I_h - pi_h*R_h - alpha_h*R_h",
    "S_v": "Lambda_v - alpha_v*S_v - beta_v*S_v*I_h",
    "I_v": "beta_v*S_v*I_h - alpha_v*I_v",
}
ABDIRASHID = {
    "S_h": "pi_1 - beta_vh*b_2/N_h*I_v*S_h - mu_h*S_h + alpha*R_h",
    "I_h": "beta_vh*b_2/N_h*I_v*S_h - (mu_h + gamma_h)*I_h",
    "R_h": "gamma_h*I_h - (mu_h + alpha)*R_h",
    "S_v": "pi_2 - beta_hv*b_1/N_h*I_h*S_v - mu_v*S_v",
    "I_v": "beta_hv*b_1/N_h*I_h*S_v - mu_v*I_v",
}
NYERERE = {
    "s_h": "b + gamma*r_h - (mu_h + lambda_vh*i_v)*s_h",
    "e_h": "lambda_vh*i_v*s_h - (alpha + mu_h)*e_h",
    "i_h": "alpha*e_h - (sigma + d + mu_h)*i_h",
    "r_h": "sigma*i_h - (gamma + mu_h)*r_h",
    "s_v": "phi*s_e - (mu_v + lambda_hv*i_h)*s_v",
    "e_v": "lambda_hv*i_h*s_v - (epsilon + mu_v)*e_v",
    "i_v": "epsilon*e_v + phi*i_e - mu_v*i_v",
    "s_e": "theta - theta*pi*i_v - phi*s_e",
    "i_e": "theta*pi*i_v - phi*i_e",
}
NYERERE_COUNTS = {
    "S_h": "b*N_h + gamma*R_h - (mu_h + lambda_vh*I_v/N_v)*S_h",
    "E_h": "lambda_vh*I_v/N_v*S_h - (alpha + mu_h)*E_h",
    "I_h": "alpha*E_h - (sigma + d + mu_h)*I_h",
    "R_h": "sigma*I_h - (gamma + mu_h)*R_h",
    "S_v": "phi*S_e - (mu_v + lambda_hv*I_h/N_h)*S_v",
    "E_v": "lambda_hv*I_h/N_h*S_v - (epsilon + mu_v)*E_v",
    "I_v": "epsilon*E_v + phi*I_e - mu_v*I_v",
    "S_e": "theta*N_v - theta*pi*I_v - phi*S_e",
    "I_e": "theta*pi*I_v - phi*I_e",
}
MOHAMMED = {
    "S_h": "Lambda_h*N_h + omega*V_h + sigma*R_h - upsilon*S_h - beta_h*b*I_v*S_h/N_h - mu_h*S_h",
    "V_h": "upsilon*S_h - psi*beta_h*b*I_v*V_h/N_h - omega*V_h - mu_h*V_h",
    "E_h": "beta_h*b*I_v*S_h/N_h + psi*beta_h*b*I_v*V_h/N_h - phi_h*E_h - mu_h*E_h",
    "I_h": "phi_h*E_h - mu_h*I_h - delta*I_h - gamma_h*I_h",
    "R_h": "gamma_h*I_h - mu_h*R_h - sigma*R_h",
    "S_v": "Lambda_v*N_v - beta_v*b*I_h*S_v/N_v - mu_v*S_v",
    "E_v": "beta_v*b*I_h*S_v/N_v - mu_v*E_v - phi_v*E_v",
    "I_v": "phi_v*E_v - mu_v*I_v",
}
UCHEIWE_PRINTED = {
    "S_H": "(1 - rho)*Lambda_H + omega_0*V_H - beta_H*I_m*S_H/N_H - (omega + mu_H)*S_H",
    "V_H": "Lambda_H*rho + omega*S_H + q_3*M - (omega_0 + mu_H)*V_H",
    "M": "-(q_1 + q_2 + q_3 + mu_H)*M",
    "I_H1": "beta_H*I_m*S_H/N_H + q_1*M - (alpha_H + mu_H)*I_H1",
    "I_H2": "q_2*M + kappa*alpha_H*I_H1 - (gamma_H + mu_H + epsilon)*I_H2",
    "R_H": "gamma_H*I_H2 + (1 - kappa)*alpha_H*I_H1 - mu_H*R_H",
    "S_m": "Lambda_m - beta_m*(I_H1 + I_H2)*S_m/N_m - mu_m*S_m",
    "I_m": "beta_m*(I_H1 + I_H2)*S_m/N_m - mu_m*I_m",
}
UCHEIWE = {name: side.replace("/N_m", "/N_H") for name, side in UCHEIWE_PRINTED.items()}
UCHEIWE_MIGRATION = {
    name: side.replace("I_H1 + I_H2", "I_H1 + eta*I_H2") for name, side in UCHEIWE.items()
} | {"M": "Lambda_M - (q_1 + q_2 + q_3 + q_4 + mu_H)*M", "S_H": UCHEIWE["S_H"] + " + q_4*M"}
SEIR_SEI = {
    "S_h": "mu_h*N_h + omega*R_h - b*beta_h*I_v*S_h/N_h - mu_h*S_h",
    "E_h": "b*beta_h*I_v*S_h/N_h - (nu_h + mu_h)*E_h",
    "I_h": "nu_h*E_h - (gamma + mu_h)*I_h",
    "R_h": "gamma*I_h - (omega + mu_h)*R_h",
    "S_v": "Lambda_v - b*beta_v*I_h*S_v/N_h - mu_v*S_v",
    "E_v": "b*beta_v*I_h*S_v/N_h - (nu_v + mu_v)*E_v",
    "I_v": "nu_v*E_v - mu_v*I_v",
}
SIR = {"S": "-beta*S*I/N", "I": "beta*S*I/N - gamma*I", "R": "gamma*I"}
SIR_VITAL = {
    "S": "mu*N - beta*S*I/N - mu*S",
    "I": "beta*S*I/N - (gamma + mu)*I",
    "R": "gamma*I - mu*R",
}
SEIR = {
    "S": SIR_VITAL["S"],
    "E": "beta*S*I/N - (alpha + mu)*E",
    "I": "alpha*E - (gamma + mu)*I",
    "R": SIR_VITAL["R"],
}
_N_H, _N_V = {"N_h": "S_h + E_h + I_h + R_h"}, {"N_v": "S_v + E_v + I_v"}
_UCHEIWE_TOTALS = {"N_H": "V_H + S_H + I_H1 + I_H2 + M + R_H", "N_m": "S_m + I_m"}

TYPED = {
    "donkoh2024": (DONKOH, {}),
    "abdirashid2021": (ABDIRASHID, {}),
    "abdirashid2021_proportions": (ABDIRASHID, {}),
    "nyerere2017": (NYERERE, {}),
    "nyerere2017_counts": (NYERERE_COUNTS, _N_H | _N_V),
    "mohammed2022": (MOHAMMED, {}),
    "mohammed2022_varying": (MOHAMMED, {"N_h": "S_h + V_h + E_h + I_h + R_h"} | _N_V),
    "ucheiwe2019": (UCHEIWE, _UCHEIWE_TOTALS),
    "ucheiwe2019_printed": (UCHEIWE_PRINTED, _UCHEIWE_TOTALS),
    "ucheiwe2019_migration": (UCHEIWE_MIGRATION, _UCHEIWE_TOTALS),
    "seir_sei": (SEIR_SEI, _N_H),
    "sir": (SIR, {"N": "S + I + R"}),
    "sir_vital": (SIR_VITAL, {"N": "S + I + R"}),
    "seir": (SEIR, {"N": "S + E + I + R"}),
}
"""For each entry, its equations and its live totals."""

PAPERS = ["donkoh2024", "abdirashid2021", "nyerere2017", "mohammed2022", "ucheiwe2019"]


def formula(text):
    names = set(re.findall(r"[A-Za-z]\w*", text)) - {"sqrt", "exp"}
    return sympy.parse_expr(text, {name: sympy.Symbol(name) for name in names})


def typed_equations(name):
    equations, totals = TYPED[name]
    sizes = {sympy.Symbol(size): formula(text) for size, text in totals.items()}
    return {compartment: formula(side).subs(sizes) for compartment, side in equations.items()}


def same(first, second):
    return sympy.cancel(sympy.together(first - second)) == 0


def same_equations(first, second):
    return first.keys() == second.keys() and all(same(first[name], second[name]) for name in first)


def value(expression, model, **more):
    """A formula at the model's values, and at its populations' initial sizes."""
    numbers = {name: parameter.value for name, parameter in model.parameters.items()}
    for population in model.populations.values():
        sizes = [model.initial_state[member.name] for member in population.compartments]
        numbers[population.size_name] = sum(sizes)
    return float(expression.xreplace({sympy.Symbol(n): v for n, v in (numbers | more).items()}))
