"""A GA made of parts."""

import numpy as np
import pytest

import islands
from islands import GA
from islands.operators.registry import OPERATORS
from tests.helpers import BOX, SPACES, Recorder, sphere


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in OPERATORS for name in OPERATORS[kind]])
def test_every_part_makes_headway_on_islands(kind, name):
    model = islands.IslandModel(2, interval=3, move=True)
    for space, _, fun in SPACES.values():
        if isinstance(space, OPERATORS[kind][name].spaces):
            algorithm, recorder = GA(**{kind: name}), Recorder(fun)
            result = islands.maximize(
                recorder,
                space,
                algorithm=algorithm,
                model=model,
                population=11,
                max_evals=400,
                seed=1,
                vectorized=True,
            )
            assert result.nfev == len(recorder.seen) and result.fun == max(recorder.values)
            assert np.array_equal(result.population_fun, fun(result.population))
            assert result.population_fun.mean() > np.mean(recorder.values[:22])


@pytest.mark.parametrize("survival", ["plus", "generational"])
def test_an_unchanged_child_is_not_evaluated_again(survival):
    frozen = GA(crossover_rate=0, mutation_rate=0, survival=survival)
    result = islands.minimize(sphere, BOX, algorithm=frozen, population=6)
    assert (result.nfev, result.reason, len(result.population)) == (6, "converged", 6)


def test_a_rate_follows_its_schedule_and_a_function_sees_the_progress():
    seen = []

    def watch(genes, space, rng, rate, progress):
        seen.append((progress, rate))
        return genes

    for rate in ((0.5, 0.1), lambda progress: 0.5 - 0.4 * progress):
        seen.clear()
        islands.minimize(sphere, BOX, algorithm=GA(mutation=watch, mutation_rate=rate), max_generations=4)
        assert np.array(seen) == pytest.approx(np.array([(0.25, 0.4), (0.5, 0.3), (0.75, 0.2), (1, 0.1)]))


@pytest.mark.parametrize(
    ("settings", "children"),
    [
        ({"offspring": 3}, 3),
        ({"offspring": 1.5}, 15),
        ({"survival": "comma"}, 40),
        ({"crossover": "linear", "crossover_rate": 1}, 15),
    ],
)
def test_the_size_of_a_brood(settings, children):
    algorithm = GA(mutation="uniform", mutation_rate=1, **settings)
    assert (
        islands.minimize(sphere, BOX, algorithm=algorithm, population=10, max_generations=2).nfev
        == 10 + 2 * children
    )


def test_with_life_spans_the_population_varies_and_nobody_outlives_the_longest():
    def survive(parents, children, size, rng, ages):
        oldest.append(ages.max())
        sizes.add(len(parents))
        return life_span(parents, children, size, rng, longest=4, ages=ages)

    oldest, sizes, life_span = [], set(), OPERATORS["survival"]["life-span"].function
    islands.minimize(
        sphere,
        BOX,
        algorithm=GA(survival=survive),
        model=islands.IslandModel(2, interval=3),
        max_generations=30,
        seed=1,
    )
    assert max(oldest) == 3 and len(sizes) > 5


def test_the_users_own_parts_may_be_careless():
    def shove(genes, space, rng):
        genes += rng.integers(-6, 7, genes.shape)
        return genes

    def average(mothers, fathers, space, rng):
        return (mothers + fathers) / 2, mothers

    def spoil(scores, count, rng):
        order = np.argsort(scores)
        scores[:] = 0
        return list(order[np.arange(count) % 5])

    algorithm, recorder = GA(mutation=shove, crossover=average, selection=spoil), Recorder()
    result = islands.minimize(recorder, islands.Integer([-5] * 4, 5), algorithm=algorithm, max_evals=900)
    assert np.abs(recorder.seen).max() == 5 and recorder.seen[-1].dtype == np.int64
    assert np.array_equal(result.population_fun, sphere(result.population))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"selection": "turnament"}, "Did you mean 'tournament'"),
        ({"selection": "tournament:sise=3"}, "Did you mean 'size'"),
        ({"selection": "tournament:size=0"}, "tournament's size is 0"),
        ({"selection": "tournament:3"}, "no = after"),
        ({"crossover": "sbx"}, "does not work on Permutation spaces. Choose from: pmx, order, cycle"),
        ({"mutation_rate": 2}, "mutation_rate is 2"),
        ({"offspring": 0}, "offspring is 0"),
        ({"mutation": lambda genes: genes}, r"a function of \(genes, space, rng\)"),
        ({"mutation": lambda genes, space, rng: genes, "mutation_rate": 0.1}, "has no `rate`"),
        ({"mutation": lambda genes, space, rng, rate: genes}, "needs a `rate`"),
        ({"mutation": lambda genes, space, rng: None}, "returned None"),
        ({"mutation": lambda genes, space, rng: 0 * genes}, "left the space.*not a permutation"),
        ({"crossover": lambda mothers, fathers, space, rng: mothers}, "returned shape"),
        ({"selection": lambda scores, count, rng: [0]}, "100 indices below 100"),
    ],
)
def test_a_wrong_part_is_named(parts, message):
    with pytest.raises(ValueError, match=message):
        islands.minimize(sum, islands.Permutation(5), algorithm=GA(**parts))
