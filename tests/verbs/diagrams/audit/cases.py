"""Small models on which a search by continuation alone goes wrong."""

import dynsys


def model(equations, parameters, initial=None, **entries):
    return dynsys.load(
        {"parameters": parameters, "equations": equations, "initial": initial or {}, **entries}
    )


HOPF = {"x": "x*(a - x^2 - y^2) - y", "y": "y*(a - x^2 - y^2) + x"}
"""For a > 0 it has a cycle of radius sqrt(a) and period 2 pi."""

FOOD_CHAIN = model(
    {
        "x": "x*(1 - x) - 5*x*y/(1 + 3*x)",
        "y": "5*x*y/(1 + 3*x) - d1*y - 0.1*y*z/(1 + 2*y)",
        "z": "0.1*y*z/(1 + 2*y) - d2*z",
    },
    {"d1": 0.4, "d2": 0.01},
    {"x": 0.8, "y": 0.15, "z": 9},
)
BURSTER = model(
    {"x": "y - x^3 + 3*x^2 + i - z", "y": "1 - 5*x^2 - y", "z": "r*(4*(x + 1.6) - z)"},
    {"i": 2, "r": 0.001},
    {"x": -1.5, "y": -10, "z": 2},
)
COUPLED_BURSTERS = model(
    {
        name: rate
        for own, other in ("12", "21")
        for name, rate in {
            f"x{own}": f"y{own} + 3*x{own}^2 - x{own}^3 - z{own} + 4 + k*(x{other} - x{own})"
            f" + 0.17*(x{own} - 2)/(1 + exp(-10*(x{other} + 0.25)))",
            f"y{own}": f"1 - 5*x{own}^2 - y{own}",
            f"z{own}": f"0.01*(5*(x{own} + 1.6) - z{own})",
        }.items()
    },
    {"k": 0},
)
