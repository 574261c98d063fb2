import pytest

import islands
from islands.errors import InputError
from islands.problems.candidates_file import read_candidates


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "x0.csv").write_bytes(text.encode(encoding))
        return read_candidates(tmp_path / "x0.csv", islands.Real([-9, -9], 9)).tolist()

    return write_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n3,0.25",
        "Größe,width\r\n1.5, -2\r\n\r\n3, .25\r\n,\r\n",
        'Starting points, March 2026\n\n"a","b",\n"1.5","-2",\n"3","2.5E-1",\n',
        "sep=;\na;b\n1,5;-2\n3;0,25\n",
        '"1,5",-2\n3,"0,25"\n',
        "# from savetxt\n1.5e+00 -2.0e+00\n3.0e+00  2.5e-01\n",
        "1.5\t-2\n3\t0.25\n",
        ",0,1\n0,1.5,-2\n1,3,0.25\n",
    ],
)
def test_files_as_people_save_them(read, text, encoding):
    assert read(text, encoding) == [[1.5, -2], [3, 0.25]]


def test_one_candidate_may_be_a_column(read):
    assert read("1.5\n-2\n") == [[1.5, -2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row of numbers"),
        ("1.5,2o\n3,4", "line 1: '2o' is not a number"),
        ("a,b\n1,2\n1,2,3", "line 3: there are 3 values, but a candidate has 2"),
        ("1,2\n\n1,20", r"line 3: x\[1\] is 20.0, outside its bounds"),
        ("1,2\nnan,2", "line 2: 'nan' is not a number"),
        ("a,b\n#REF!,2\n3,4", "line 2: '#REF!' is not a number"),
        ("1,234;2\n", "decimals or thousands"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
