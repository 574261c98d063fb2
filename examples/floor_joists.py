"""A mixed design with constraints: the cheapest joists that carry a floor of 4 by 5 m."""

import islands

# Stiffness and strength in pascals, and the price of a cubic meter.
TIMBERS = {"spruce": (9e9, 9e6, 450), "oak": (11e9, 16e6, 1300), "laminated": (13e9, 19e6, 800)}
SPAN, WIDTH, LOAD = 4.0, 5.0, 3000  # meters, and newtons on a square meter


def cost(x):
    return x["joists"] * (x["breadth"] * x["depth"] * SPAN * TIMBERS[x["timber"]][2] + 12)


def limits(x):
    """Each is 0 or less where it is met."""
    stiffness, strength, _ = TIMBERS[x["timber"]]
    load, inertia = LOAD * WIDTH / x["joists"], x["breadth"] * x["depth"] ** 3 / 12
    stress = load * SPAN**2 / 8 * x["depth"] / 2 / inertia
    sag = 5 * load * SPAN**4 / (384 * stiffness * inertia)
    return stress / strength - 1, sag / (SPAN / 300) - 1, x["depth"] / (5 * x["breadth"]) - 1


space = {
    "timber": islands.Categorical(TIMBERS),
    "joists": islands.Integer(8, 20),
    "breadth": islands.Real(0.03, 0.15),
    "depth": islands.Real(0.1, 0.35),
}
result = islands.minimize(cost, space, constraints=limits, max_evals=5000, seed=1)
if islands.is_root():
    print(result)
