import json
import os
from pathlib import Path

import numpy as np
import pytest

from islands.errors import InputError
from islands.problems import tsplib
from islands.problems.tsplib import read_tsplib

MATRIX = np.array([[0, 1, 2, 4], [1, 0, 8, 16], [2, 8, 0, 32], [4, 16, 32, 0]])
TOURS = np.array([[0, 1, 2, 3], [0, 2, 1, 3], [0, 1, 3, 2]])
SQUARE = """NAME: square
TYPE: TSP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 0 3.0
3 4 3.0
4 4 0
EOF
"""


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        (tmp_path / "a.tsp").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_tsplib(tmp_path / "a.tsp")

    return write_and_read


def test_the_librarys_instances_load_and_their_optimal_tours_measure_the_optima():
    if not os.environ.get("ISLANDS_TSPLIB"):
        pytest.skip("ISLANDS_TSPLIB does not name a folder of TSPLIB instances")
    library = Path(os.environ["ISLANDS_TSPLIB"])
    measured = 0
    for name, optimum in json.loads((library / "optima.json").read_text()).items():
        problem = read_tsplib(library / name)
        assert problem.fun(problem.space.sample(20, np.random.default_rng(1))).min() >= optimum
        if (solution := (library / name).with_suffix(".opt.tour")).exists():
            cities = solution.read_text().partition("TOUR_SECTION")[2].split()[: problem.space.size]
            assert problem.fun(np.array([cities], int) - 1) == optimum, name
            measured += 1
    assert measured == len(list(library.glob("*.opt.tour"))) > 0


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", " ".join(map(str, MATRIX.flat))),
        ("UPPER_ROW", "1 2 4\n8 16\n32"),
        ("LOWER_ROW", "1\n2 8\n4 16 32"),
        ("UPPER_DIAG_ROW", "0 1 2 4 0 8 16 0 32 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 8 0 4 16 32 0"),
        ("UPPER_COL", "1 2 8 4 16 32"),
        ("LOWER_COL", "1 2 4 8 16 32"),
        ("UPPER_DIAG_COL", "0 1 0 2 8 0 4 16 32 0"),
        ("LOWER_DIAG_COL", "0 1 2 4 0 8 16 0 32 0"),
    ],
)
def test_every_matrix_format(read, layout, weights):
    header = f"TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    assert read(f"{header}EDGE_WEIGHT_SECTION\n{weights}").fun(TOURS).tolist() == [45, 30, 51]


def test_an_asymmetric_matrix_is_read_from_row_to_column(read):
    header = "TYPE: ATSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
    problem = read(f"{header}EDGE_WEIGHT_SECTION\n9 1 10\n20 9 2\n4 40 9")
    assert problem.fun(np.array([[0, 1, 2], [2, 1, 0]])).tolist() == [7, 70]


@pytest.mark.parametrize("tabulated", [True, False])
@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),
        ("EUC_3D", "2 3 6", 7),
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "1.3 -2.3", 4),
        ("MAN_3D", "1 -2 4", 7),
        ("MAX_2D", "1 -2.6", 3),
        ("MAX_3D", "1 2 -5", 5),
        ("ATT", "10 0", 4),
        ("GEO", "-0.30 0", 56),
        ("XRAY1", "358 1 1.5", 200),
        ("XRAY2", "1 3 1", 200),
    ],
)
def test_every_distance_function(read, monkeypatch, kind, point, distance, tabulated):
    monkeypatch.setattr(tsplib, "_MOST_CITIES_TABULATED", 9 * tabulated)
    origin = " 0" * len(point.split())
    problem = read(f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1{origin}\n2 {point}")
    assert problem.fun(np.array([[0, 1]])) == 2 * distance


@pytest.mark.parametrize(
    "content",
    [
        SQUARE.encode("utf-8-sig"),
        SQUARE.encode("utf-16"),
        SQUARE.encode("utf-16-be"),
        SQUARE.replace("square", "Grötschel").encode("cp1252"),
        SQUARE.replace("\n", "\r\n\r\n"),
        SQUARE.replace("\n", "\r"),
        SQUARE.lower(),
        SQUARE.replace(" ", "\t"),
        SQUARE.replace(":", " :").replace("EOF\n", ""),
        "My four cities\n" + SQUARE,
        "Type of tour for my cities\n" + SQUARE,
        SQUARE.replace("3 4 3.0", "3,4,3.0").replace("2 0 3.0", "2;0;3.0"),
        SQUARE.replace("1 0 0\n2 0 3.0", "2 0 3.0\n1 0 0"),
    ],
)
def test_files_as_people_save_them(read, content):
    assert read(content).fun(TOURS).tolist() == [14, 18, 16]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        *(
            ("TYPE: TSP", f"TYPE: {kind}", f"TYPE is {kind}.*Only TSP")
            for kind in ("SOP", "HCP", "CVRP", "TOUR")
        ),
        ("EOF", "FIXED_EDGES_SECTION\n1 2\n-1", "fixed edges"),
        ("EOF", "FIXED_EDGES :\n1 2\n-1", "fixed edges"),
        ("EUC_2D", "SPECIAL", "SPECIAL"),
        ("EUC_2D", "EUC2D", "Did you mean 'EUC_2D'"),
        ("DIMENSION: 4", "DIMENSION: 5", "DIMENSION is 5, but .* 4 cities"),
        ("DIMENSION: 4", "DIMENSION: 99999999999", "from 2 to 1,000,000"),
        ("DIMENSION: 4\n", "", "no DIMENSION line"),
        ("3 4 3.0", "2 4 3.0", "no city 3"),
        ("3 4 3.0", "3 4 3,0", "line 8: '3,0' has a comma"),
        ("3 4 3.0", "3 4 nan", "line 8"),
        ("3 4 3.0", "3 4", "line 8: expected"),
        (SQUARE, "x,y\n1,2\n", "not a TSPLIB file"),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(SQUARE.replace(old, new))
