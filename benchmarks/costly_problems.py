"""Problems for small budgets: fronts, mixed and conditional variables, and simulations that fail.

A function takes a dict, and returns its objectives and then its constraints, which are met at 0 or less.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pymoo.problems import get_problem

from islands import Categorical, Integer, Real


class Problem(NamedTuple):
    function: Callable
    space: dict
    objectives: int = 1
    constraints: int = 0
    conditions: dict = {}  # noqa: RUF012 (nobody changes it)
    optimum: float = 0.0


def reals(count, low=0, high=1, name="x"):
    return {f"{name}{at}": Real(low, high) for at in range(count)}


def picked(x, name="x"):
    return np.array([value for key, value in x.items() if key.rstrip("0123456789") == name])


def of_pymoo(name, **options):
    problem = get_problem(name, **options)

    def function(x):
        return np.hstack(problem.evaluate(picked(x), return_values_of=["F", "G"]))

    space = {f"x{at}": Real(*ends) for at, ends in enumerate(zip(problem.xl, problem.xu, strict=True))}
    return Problem(function, space, problem.n_obj, problem.n_ieq_constr)


def inner_zdt1(x):
    """ZDT1's front, with each variable's best value inside its range."""
    first, *rest = picked(x)
    height = 1 + 9 * np.mean((rest - np.linspace(0.2, 0.8, len(rest))) ** 2) * 4
    return first, height - math.sqrt(first * height)


# Density in g/cm³, Young's modulus in GPa, strength in MPa, and price for a kilogram
METALS = {
    "steel": (7.85, 210, 350, 1.0),
    "aluminum": (2.7, 70, 240, 3.0),
    "brass": (8.5, 100, 200, 6.0),
    "titanium": (4.5, 115, 830, 25.0),
    "magnesium": (1.8, 45, 160, 5.0),
}
BEAM = {"metal": Categorical(METALS), "section": Categorical(["box", "bar", "tube", "I"])}
BEAM |= {"height": Real(20, 120), "width": Real(10, 80), "wall": Real(1, 4.5)}


def cantilever(x):
    """Its price, mass, sag and stress, one meter long under 2 kN."""
    density, modulus, strength, price = METALS[x["metal"]]
    height, width, wall = x["height"], x["width"], x["wall"]
    hole = {"bar": (0, 0), "I": (height - 2 * wall, width - wall)}
    inner_height, inner_width = hole.get(x["section"], (height - 2 * wall, width - 2 * wall))
    area, inertia = (
        height * width - inner_height * inner_width,
        width * height**3 - inner_width * inner_height**3,
    )
    area, inertia = (
        (area * math.pi / 4, inertia * math.pi / 64) if x["section"] == "tube" else (area, inertia / 12)
    )
    mass, sag = density * area / 1000, 2e12 / (3e3 * modulus * inertia)
    return mass * price, mass, sag, 1e6 * height / inertia / strength


def beam_front(x):
    price, mass, sag, stress = cantilever(x)
    return mass + price / 5, sag, stress - 1


def beam(x):
    price, mass, sag, stress = cantilever(x)
    return mass + price / 5, sag / 5 - 1, stress - 1


FRONTS = {
    "Welded beam": of_pymoo("welded_beam"),
    "Truss2d": of_pymoo("truss2d"),
    "Carside": of_pymoo("carside"),
    "OSY": of_pymoo("osy"),
    "ZDT1": of_pymoo("zdt1", n_var=10),
    "ZDT3": of_pymoo("zdt3", n_var=10),
    "DTLZ2": of_pymoo("dtlz2", n_var=8, n_obj=3),
    "DTLZ7": of_pymoo("dtlz7", n_var=8, n_obj=3),
}
OTHER_FRONTS = {
    "DTLZ2, 4 objectives": of_pymoo("dtlz2", n_var=8, n_obj=4),
    "30 variables": Problem(inner_zdt1, reals(30), 2),
    "A beam with two choices": Problem(beam_front, BEAM, 2, 1),
}

LETTERS = "abcdefghi"
_TABLES = np.random.default_rng(28).permuted(np.tile(np.linspace(0, 1, 9), (16, 1)), axis=1)


def levels(x, first=0):
    """Each choice stands for a number from 0 to 1, in no order."""
    return np.array([_TABLES[first + at, LETTERS.index(each)] for at, each in enumerate(picked(x, "c"))])


def choices(count):
    return {f"c{at}": Categorical(list(LETTERS)) for at in range(count)}


def five_choices(x):
    chosen = levels(x)
    return (2 * chosen.sum() + np.sum((picked(x) - 2 * chosen[:3] + 0.7) ** 2),)


def ackley(x):
    z = np.concatenate([4 * levels(x, 5) - 1.5, picked(x) - 0.6])
    return (
        20 + math.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(z**2))) - np.exp(np.mean(np.cos(2 * np.pi * z))),
    )


def moving_valley(x):
    """Rosenbrock's valley, which one choice moves and another raises."""
    shift, rise = levels(x, 9)
    z = picked(x) + shift
    return (np.sum(10 * (z[1:] - z[:-1] ** 2) ** 2 + (1 - z[:-1]) ** 2) + 3 * rise + shift,)


def pressure_vessel(x):
    shell, head, radius, length = x.values()
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume


def counts_and_choices(x):
    chosen, counts = levels(x, 11), picked(x, "n")
    return (chosen.sum() + np.sum((counts - 2 - 4 * chosen) ** 2) / 20 + abs(counts[0] - counts[1]) / 10,)


def tree(x):
    """After Jenatton and others (2017): two levels of choices, whose branches share a variable."""
    if x["root"] == "left":
        return (x["r0"] + (x["x0"] ** 2 if x["left"] == "a" else x["x1"] ** 2 + 0.1),)
    return (x["r1"] + (x["x2"] ** 2 + 0.2 if x["right"] == "a" else x["x3"] ** 2 + 0.3),)


def training(x):
    """Shaped like the loss of a network: each optimizer has settings of its own, and each layer a width."""
    best_rate, floor = {"sgd": (-1.5, 0.1), "adam": (-3, 0.0), "lbfgs": (-0.5, 0.4)}[x["optimizer"]]
    loss = floor + math.tanh((math.log10(x["rate"]) - best_rate) ** 2 / 4)
    if x["optimizer"] == "sgd":
        loss += (x["momentum"] - 0.9) ** 2
    if x["optimizer"] == "adam":
        loss += (x["beta"] - 0.7) ** 2 + (math.log10(x["epsilon"]) + 7) ** 2 / 40
    widths = [math.log2(x[f"width{at}"]) for at in range(x["layers"])]
    loss += sum((width - 7 + at) ** 2 for at, width in enumerate(widths)) / 30
    return (loss + (0.3, 0, 0.05)[x["layers"] - 1],)


def drive(x):
    """The best kind of drive is the worst on average, and has the most to tune."""
    base = (x["speed"] - {"belt": 0.3, "gears": 0.65, "direct": 0.5}[x["kind"]]) ** 2
    if x["kind"] == "direct":
        return (base + 0.5,)
    if x["kind"] == "belt":
        return (base + 0.25 + (x["tension"] - 0.4) ** 2,)
    ratios = [x[f"ratio{at}"] for at in range(x["stages"])]
    miss = math.log(math.prod(ratios) / 9) ** 2 / 2 + np.var(np.log(ratios))
    return (base + miss + (0.2, 0, 0.15)[x["stages"] - 1] + 0.3 * (x["oil"] != "synthetic"),)


_PLATE = Real(0.0625, 6.1875, step=0.0625)
MIXED = {
    "Five choices of nine, three reals": Problem(five_choices, choices(5) | reals(3, -2, 2)),
    "Ackley, four choices": Problem(ackley, choices(4) | reals(4, -3, 3)),
    "A valley that a choice moves": Problem(moving_valley, choices(2) | reals(4, -2, 2)),
    "Pressure vessel": Problem(
        pressure_vessel,
        {"shell": _PLATE, "head": _PLATE, "radius": Real(10, 200), "length": Real(10, 200)},
        constraints=3,
        optimum=6059.714,
    ),
    "The cheapest beam": Problem(beam, BEAM, constraints=2, optimum=2.436625),
    "Choices and short counts": Problem(
        counts_and_choices, choices(4) | {f"n{at}": Integer(0, 9) for at in range(4)}
    ),
    "A tree of conditions": Problem(
        tree,
        {
            "root": Categorical(["left", "right"]),
            "left": Categorical(["a", "b"]),
            "right": Categorical(["a", "b"]),
        }
        | reals(2, name="r")
        | reals(4, -1, 1),
        conditions={"left": "root == 'left'", "right": "root == 'right'"}
        | {"r0": "root == 'left'", "r1": "root == 'right'"}
        | {"x0": "left == 'a'", "x1": "left == 'b'", "x2": "right == 'a'", "x3": "right == 'b'"},
    ),
    "Training a network": Problem(
        training,
        {"optimizer": Categorical(["sgd", "adam", "lbfgs"]), "rate": Real(1e-5, 1, log=True)}
        | {"momentum": Real(0, 1), "beta": Real(0, 1), "epsilon": Real(1e-10, 1e-2, log=True)}
        | {"layers": Integer(1, 3)}
        | {f"width{at}": Integer(8, 512, log=True) for at in range(3)},
        conditions={"momentum": "optimizer == 'sgd'", "beta": "optimizer == 'adam'"}
        | {"epsilon": "optimizer == 'adam'", "width1": "layers >= 2", "width2": "layers >= 3"},
    ),
    "A drive": Problem(
        drive,
        {"kind": Categorical(["belt", "gears", "direct"]), "speed": Real(0, 1), "tension": Real(0, 1)}
        | {"oil": Categorical(["mineral", "synthetic", "grease"]), "stages": Integer(1, 3)}
        | reals(3, 1, 8, "ratio"),
        conditions={"tension": "kind == 'belt'", "oil": "kind == 'gears'", "stages": "kind == 'gears'"}
        | {f"ratio{at}": f"stages > {at}" for at in range(3)},
    ),
}


def _fails(x):
    """On a third of the cube."""
    return x["x1"] + x["x2"] > 2 - math.sqrt(2 / 3)


def failing_bowl(x, middle=0.58):
    return (math.nan if _fails(x) else np.sum(np.arange(1, 7) * (picked(x) - middle) ** 2),)


def failing_front(x):
    first, *rest = picked(x)
    height = 1 + 10 * np.sum((np.array(rest) - 0.58) ** 2)
    return (math.nan, math.nan) if _fails(x) else (first, height - math.sqrt(first * height))


FAILING = {
    "Six reals, best near the edge": Problem(failing_bowl, reals(6)),
    "Six reals, best on the edge": Problem(
        lambda x: failing_bowl(x, 0.75), reals(6), optimum=1.2 * (math.sqrt(2 / 3) - 0.5) ** 2
    ),
    "With two choices": Problem(lambda x: (failing_bowl(x)[0] + levels(x).sum(),), reals(6) | choices(2)),
    "A front": Problem(failing_front, reals(6), 2),
}
