"""Where in a gene matrix an operator acts."""

import math

import numpy as np
from numpy.random import Generator

from islands.util.arrays import Genes, Indices, Mask


def bernoulli_sites(total: int, rate: float, rng: Generator) -> Indices:
    """Each of range(total) with probability `rate`, at a cost that follows the number chosen."""
    if rate <= 0 or total == 0:
        return np.empty(0, np.intp)
    if rate >= 1:
        return np.arange(total)
    expected = total * rate
    enough = math.ceil(expected + 4 * math.sqrt(expected)) + 1
    gaps = rng.exponential(min(-1 / math.log1p(-rate), 1e300), enough)
    sites: Indices = np.minimum(gaps, total, out=gaps).astype(np.intp)
    sites[1:] += 1
    np.add.accumulate(sites, out=sites)
    if sites[-1] < total - 1:
        start = int(sites[-1]) + 1
        return np.concatenate([sites, start + bernoulli_sites(total - start, rate, rng)])
    return sites[: sites.searchsorted(total)]


def gene_sites(genes: Genes, rate: float | None, rng: Generator) -> Indices:
    """Places in the flattened matrix; by default one for each candidate, on average. A few may come twice.

    A Poisson number of uniform draws hits each place with the same chance, whatever it does to the others.
    """
    if (rate := 1 / genes.shape[1] if rate is None else rate) > 0.25:
        return bernoulli_sites(genes.size, rate, rng)
    return (rng.random(rng.poisson(-genes.size * math.log1p(-rate))) * genes.size).astype(np.intp)


def two_places(count: int, places: int, rng: Generator) -> tuple[Indices, Indices]:
    """Two columns of `count` numbers below `places`, the first below the second where there is room."""
    first = rng.integers(places, size=(count, 1))
    second = (first + 1 + rng.integers(max(places - 1, 1), size=(count, 1))) % places
    return np.minimum(first, second), np.maximum(first, second)


def coin_flips(shape: tuple[int, ...], rng: Generator) -> Mask:
    """Fair coins, 64 from each random word."""
    count = math.prod(shape)
    words = rng.bit_generator.random_raw(count // 64 + 1)
    return np.unpackbits(words.view(np.uint8), count=count).view(np.bool_).reshape(shape)
