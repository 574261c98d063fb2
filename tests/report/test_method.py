import json
import re
from pathlib import Path

import pytest

import islands
from islands import Bits, Categorical, Integer, Permutation, Real, Subset
from islands.algorithms import ALGORITHMS, choose_algorithm
from islands.algorithms.auto.portfolio.config import PortfolioConfig
from islands.report.method import DISCRETE, PORTFOLIO, method_of
from islands.report.references import REFERENCES
from islands.spaces import as_space
from tests.helpers import BOX, case_for, sphere


def method_in(folder):
    return method_of(json.loads((folder / "settings.json").read_text()), islands.load(folder))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_is_described_and_all_that_is_cited_is_listed(algorithm, tmp_path):
    islands.minimize(*case_for(algorithm), algorithm=algorithm, max_evals=30, out=tmp_path)
    paragraph, references = method_in(tmp_path)
    cited = {(name, year) for name, year in re.findall(r"[(;] ?([A-Z]\w+)[^(;)]*?, (\d{4})", paragraph)}
    assert cited and cited == {re.match(r"(\w+).*?\((\d{4})\)", each).groups() for each in references}


def test_it_follows_the_settings(tmp_path):
    model = islands.IslandModel(3, "torus", interval=7, migrants=4, sync=True)
    space = {"a": (0, 1), "b": Real([0, 0], 1), "n": Integer(0, 5), "p": Permutation(4)}
    ga = islands.GA(selection="roulette", crossover_rate=0.7)
    settings = {"algorithm": ga, "model": model, "population": 12, "max_generations": 9, "seed": 42}
    result = islands.maximize(lambda x: x["a"], space, constraints="a <= 0.5", out=tmp_path, **settings)
    paragraph = method_in(tmp_path).paragraph
    for words in (
        "maximized the objective over 3 real variables, 1 integer variable and 1 ordering of 4 items",
        f"islands {islands.__version__}",
        "a from 0 to 1, b[0] from 0 to 1",
        "selection roulette",
        "crossover rate 0.7",
        "There was 1 constraint",
        "3 islands of 12 members, which ran in step",
        "Every 7 generations, each sent 4 migrants to its neighbors (torus",
        f"seed 42, it made {result.nfev} evaluations, and ended at its limit of 9 generations",
    ):
        assert words in paragraph
    assert not re.search("MPI|shared|noisy|CMA", paragraph)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"model": islands.Cellular((3, 4))}, "3 by 4 torus, whose cells mated within a von Neumann"),
        ({"model": islands.IslandModel(2)}, r"shared their evaluations \(hypercube"),
        ({"model": "async-master-slave"}, "one population of .*, evaluated asynchronously"),
        ({"model": islands.IslandModel(2, interval=999), "algorithm": "ga"}, "in turn. No migrant joined"),
        ({"algorithm": "messy"}, "x4 from -5 to 5. Real variables were encoded in 12 bits of Gray"),
        ({"algorithm": "cma-es"}, r"restarted .* \(Auger and Hansen, 2005\)"),
        ({"algorithm": "ga"}, r"tournament \[size 2\].*mutation rate 1/4 for each gene"),
        ({"algorithm": islands.GA(selection="tournament:size=5", mutation_rate=0.3)}, r"size 5\].*rate 0.3"),
        ({"noisy": True}, "mean of fresh evaluations"),
        ({"target": 99}, "on reaching the target of 99"),
    ],
)
def test_models_and_endings(settings, words, tmp_path):
    islands.minimize(sphere, BOX, max_evals=200, out=tmp_path, **settings)
    assert re.search(words, method_in(tmp_path).paragraph)


@pytest.mark.parametrize(
    "space",
    [
        *(Integer(0, high) for high in (15, 16)),
        *(Real(0, 1, step=step) for step in (0.1, 0.01)),
        *({"a": (0, 1), "b": other} for other in (Permutation(7), Permutation(8), Subset(9, 2), Bits(3))),
        *({"c": Categorical(range(30)), "b": other} for other in (Permutation(3), Bits(3))),
        Permutation(5),
        Categorical(range(30), size=3),
    ],
    ids=repr,
)
def test_it_says_what_auto_stood_for(space, tmp_path):
    islands.minimize(lambda x: 0, space, max_evals=5, out=tmp_path)
    is_portfolio = isinstance(choose_algorithm("auto", as_space(space)).search, PortfolioConfig)
    assert (PORTFOLIO if is_portfolio else DISCRETE) in method_in(tmp_path).paragraph


@pytest.mark.parametrize(
    ("space", "rate"),
    [
        (Bits(7), "1/7"),
        (islands.Encoded(BOX, bits=5), "1/20"),
        (Subset(9, 3), "1/3"),
        ({"a": [(0, 1)] * 2, "b": Categorical(range(5)), "c": Permutation(3), "d": Subset(9, 2)}, "1/8"),
        (Permutation(5), "0.2"),
        (islands.Formula(["a"]), "0.5"),
    ],
    ids=str,
)
def test_the_usual_mutation_rate_is_given(space, rate, tmp_path):
    islands.minimize(lambda x: 0, space, algorithm="ga", max_evals=5, out=tmp_path)
    assert f"mutation rate {rate}" in method_in(tmp_path).paragraph
    assert "/" not in rate or rate == f"1/{as_space(space).size}"


def test_a_title_has_its_subtitle():
    assert "part I: solving problems with box constraints. IEEE" in REFERENCES["Deb and Jain, 2014"]


def test_folders_of_earlier_releases_have_one():
    folders = [each.parent for each in (Path(__file__).parents[1] / "storage/samples").rglob("result.json")]
    assert len(folders) > 3 and all("random seed" in method_in(each).paragraph for each in folders)


def test_the_report_has_it_whole_with_no_folder_and_as_text(tmp_path, no_plots):
    result = islands.minimize(lambda x: {"<b>y": x[0]}, BOX, objectives="<b>y", max_evals=30, seed=5)
    page = result.report(tmp_path / "page.html").read_text()
    assert "We minimized &lt;b&gt;y over 4 real variables" in page and "<b>y" not in page
    assert "random seed 5" in page and "arXiv:1604.00772" in page
