"""Propulate's side of `two_ranks.py`. It runs in Propulate's own environment, without islands."""

import json
import random
import sys
import time

import cocoex
from mpi4py import MPI
from propulate import Islands, get_default_propagator


def solve(function, variables, budget, folder):
    comm, problem, values = MPI.COMM_WORLD, cocoex.BareProblem("bbob", function, variables, 1), []

    def loss(individual):
        values.append(problem([individual[name] for name in limits]))
        return values[-1]

    limits = {f"x{index}": (-5.0, 5.0) for index in range(variables)}
    rng = random.Random(100 * function + comm.rank)
    began = time.perf_counter()
    Islands(
        loss,
        get_default_propagator(20, limits, rng=rng),
        rng,
        generations=budget // comm.size,
        num_islands=1,  # under MPICH, an island of one rank hangs at its first checkpoint
        checkpoint_path=f"{folder}/{function}",  # it would resume from an old one
    ).propulate(debug=0)
    return comm.allreduce(min(values), MPI.MIN) - problem.best_value(), time.perf_counter() - began


if __name__ == "__main__":
    runs = [solve(function, *json.loads(sys.argv[1])) for function in range(1, 25)]
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(runs))
