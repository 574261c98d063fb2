"""A program's value is the number that it printed, however that is dressed; or else its candidate fails."""

import math
import re

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import islands
from islands.evaluation.external.named_values import named_values, require_numbers
from islands.evaluation.external.readings import last_numbers

EARLIER = "iteration 7\n"


def last(text, count=1, pattern=None):
    return last_numbers(text, count, pattern and re.compile(pattern, re.MULTILINE))


def named(folder, text, needed=("drag",), pattern=None):
    (folder / "log").write_bytes(text.encode())
    outputs = named_values(folder / "log", needed, pattern and re.compile(pattern, re.MULTILINE))
    require_numbers(outputs, needed)
    return outputs


@pytest.mark.parametrize(
    "line",
    [
        "cost \x1b[1;32m150\x1b(B\x1b[m",
        "|150|",
        "\u2502 8\u2502150\u2502",
        "<cost>150</cost>",
        "cost....150",
        "cost=>150",
        "2.5E+00,1.5E+02",
        "0.15 E+03",
        "0.15E 03",
        "1.5 x 10^2 N",
        "1.5\u00d710\u00b2",
        "150 m^(2)",
        "150\u00b0C",
        " 50%\r\x1b[K150",
    ],
)
def test_a_dressed_number_is_read(line):
    assert last(EARLIER + line) == [150]


@pytest.mark.parametrize("line", ["\u20131500", "cost = - 1500", "-1'500", "-1_500", "-1\u202f500"])
def test_a_sign_and_thousands_belong_to_their_number(line):
    assert last(EARLIER + line) == [-1500]


@pytest.mark.parametrize(
    "line",
    [
        "cost = ********",
        "count=**",
        "cost: NA",
        "cost = #####",
        " FINAL COST ******** N",
        "  ********",
        "[1] NA",
        "8,N/A",
        "| 8 | ***** |",
        "<cost>****</cost>",
        "*** cost = ******** ***",
        "drag **** lift ****",
        "cost = #NUM!",
        "cost ~150",
        "cost = <0.001",
        "cost.....15E+03",
        "cost = 1.5E",
        "1m30s",
        "00:01:30",
        "0x1F",
        "stress 1,5 N/mm2",
        "1.234,5",
    ],
)
def test_what_cannot_be_read_safely_fails_and_is_quoted(line):
    with pytest.raises(ValueError, match=re.escape(repr(line.strip()))):
        last(f"{EARLIER}{line}\n*** END ***\n")


def test_a_short_field_is_known_by_its_column():
    with pytest.raises(ValueError, match="a number is missing"):
        last("1 998\n2 ***\n")


def test_a_number_in_a_tag_does_not_quietly_displace_a_result():
    with pytest.raises(ValueError, match="or else 150"):
        last("cost = 150\n<seconds>3</seconds>")


AFTERWORDS = [
    "",
    "\n*** END ***",
    "\nstatus: OK",
    "\n" + "*" * 60,
    "\n**** END OF RUN *********",
    "\n**********\n   DONE\n**********",
    "\n### summary ###",
    "\nNote: *** converged ***",
    "\nProgress: [##########]",
    "\nfiles = *.dat",
    "\nNA values were removed",
    "\nsaved to out2.dat by v1.2 as job #12",
    "\nconverged, residual <1e-6",
]


@pytest.mark.parametrize("after", [*AFTERWORDS, " ***", " # best", " +/-0.1", " (~3 s)", " (m/s)**2", " N/A"])
def test_banners_and_words_after_the_value_pass(after):
    assert last(f"{EARLIER}cost = 150{after}\n") == [150]


@pytest.mark.parametrize(
    "text", ["1,5", "3,4\n1,5", "100,1,5", "f = 3,4\nf = 1,5", "step 2: 1,5", "(3,4) (1,5)", "1.0,5", "1, 5"]
)
def test_commas_that_part_a_list(text):
    assert last(text, 2) == [1, 5]


@pytest.mark.parametrize(
    "text", ["1,5 2,25", "1,5;2", "a 2 b 1,5", "a = 1,5\nb = 2,25", '"1,5","2,25"', "1,234.5 2,345.5", "1,05"]
)
def test_commas_that_may_mark_decimals(text):
    with pytest.raises(ValueError, match="may mark decimals"):
        last(text, 2)


@pytest.mark.parametrize("is_named", [False, True])
class TestAPatternForDigits:
    def read(self, folder, text, is_named, pattern=r"drag =\s+([\d.]+)"):
        if is_named:
            return named(folder, text, pattern=pattern.replace("(", "(?P<drag>"))["drag"]
        return last(text, 1, pattern)[0]

    @pytest.mark.parametrize("value", ["1.5E+02", "0.15 E+03", "\x1b[32m150\x1b[0m", "150\nlift = ****"])
    def test_gets_the_whole_number(self, tmp_path, value, is_named):
        assert self.read(tmp_path, f"drag = 7\ndrag = {value}\n", is_named) == 150

    @pytest.mark.parametrize("value", ["********", " NaN", " -150", " 1,5", " 1.#INF"])
    def test_gets_no_earlier_number_and_no_piece(self, tmp_path, value, is_named):
        with pytest.raises(ValueError, match=re.escape(value.strip())):
            self.read(tmp_path, f"drag = 7\ndrag ={value}\n", is_named)

    @pytest.mark.parametrize(("pattern", "value"), [(r"(\d+)$", 150), (r"^(\d+)", 7)])
    def test_may_pick_a_column(self, tmp_path, pattern, value, is_named):
        assert self.read(tmp_path, "7,150\n", is_named, pattern) == value


def test_a_pattern_may_name_the_color_codes():
    assert last("7 \x1b[32m150\x1b[0m 8", 1, r"\[32m(\d+)") == [150]


@pytest.mark.parametrize(
    "text",
    [
        "drag: 150",
        "step: 3, Drag : 150 N, lift: 2",
        "drag [N] = 150",
        "drag(kN): 150",
        "drag ....... = 150",
        "  1.500000e+02 drag\n  2.0e+00 lift",
        "drag = 150N\u00b7m",
        "drag = 150\u00b0C",
        "drag = 150[N]",
        'starting\n    {"drag": 150, "lift": 2}',
        'starting\n{\n  "drag": 150,\n  "lift": 2\n}',
        "drag: 7\ndrag: 150\ndrag (initial): 7\nWarning: large drag: 900\n3 drag corrections",
    ],
)
def test_usual_ways_to_print_a_named_output(tmp_path, text):
    assert named(tmp_path, text)["drag"] == 150


@pytest.mark.parametrize(
    "later", ["3 drag corrections", "3 drag", "drag: 3", "drag [N] = 3", ' {"drag": 3}', "lift: 3"]
)
@pytest.mark.parametrize("lines_between", [0, 50_000])
def test_a_looser_form_counts_only_for_a_name_that_no_other_gives(tmp_path, later, lines_between):
    text = "drag = 150\n" + "the solver goes on and on\n" * lines_between + later
    assert named(tmp_path, text) == {"drag": 150}


@pytest.mark.parametrize("line", ["drag: ****", "drag [N] = NaN", "****** drag", "drag: 1,5", "drag: failed"])
def test_a_looser_form_never_falls_back_on_an_earlier_value(tmp_path, line):
    with pytest.raises(ValueError, match="not a number"):
        named(tmp_path, f"drag: 7\n{line}\n")


def test_an_array_is_read_whole_or_not_at_all(tmp_path):
    needed = "drag", "load"
    assert len(named(tmp_path, "drag = 1\nload =" + " 1.2345678" * 9000, needed)["load"]) == 9000
    assert named(tmp_path, "drag = 1\nload = 900 kPa, 1.2 MPa", needed)["load"].tolist() == [900, 1.2]
    with pytest.raises(ValueError, match="not a number"):
        named(tmp_path, "drag = 1\nload = 1 9 NA", needed)


def test_an_overflow_does_not_win_a_run():
    script = "echo iteration 7; case $0 in 1) echo 'cost = ********';; *) echo cost = 100;; esac"
    program = islands.Program(["sh", "-c", script, "{n}"])
    result = islands.minimize(program, {"n": islands.Integer(0, 1)}, x0=[{"n": 0}, {"n": 1}], max_evals=2)
    assert (result.fun, result.failed) == (100, 1)
    assert "'cost = ********'" in result.failures[0].error.splitlines()[0]


# Each way to write a number gives its text, and the number that a person would read in it.
def plain(style):
    return lambda value: (text := format(value, style), float(text))


def changed(style, old, new):
    return lambda value: (format(value, style).replace(old, new), float(format(value, style)))


SAFE_STYLES = [
    *map(plain, [".6g", ".3f", "+.4E", "12.5e", ".0f", ""]),
    changed(".5E", "E", "D"),
    changed(".5E", "E", " E"),
    changed(".4g", "-", "\N{MINUS SIGN}"),
    lambda value: (f"{value:,.2f}".replace(",", "'"), float(f"{value:.2f}")),
]
UNSAFE_STYLES = [
    changed(".3f", ".", ","),
    changed(".3E", ".", ","),
    lambda value: (f"{value:,.2f}", float(f"{value:.2f}")),
    lambda value: (f"{value:,.2f}".translate(str.maketrans(",.", ".,")), float(f"{value:.2f}")),
    *(
        lambda _, mark=mark: (mark, math.nan)
        for mark in ["****", "*" * 9, "######", "NA", "1.#INF", "1.0E+**"]
    ),
]
UNITS = ["", "", " N", "kg", " N/mm2", " m^2", "m\u00b2", " [kN]", "%", " kg m^-3"]
COLORS = ["{}", "{}", "\x1b[32m{}\x1b[0m", "\x1b[1;38;5;196m{}\x1b[m"]
NAMED_LINES = [
    "drag = {}",
    "DRAG={}",
    "lift = 2.5, drag = {}",
    "drag: {}",
    "drag [N] = {}",
    '  {{"drag": "{}"}}',
]
LINES = [*NAMED_LINES, "  {}", "drag {}", "| 8 | {} |", "|8|{}|", "8\t{}", "<drag>{}</drag>", "drag.... {}"]
BEFORE = [
    "",
    "iteration 7\n",
    "2024-01-31 12:30:45 step 3\n",
    " 10%\r100%\r",
    "1 2.5\n2 3.5\n",
    "lift = ****\n",
]

values = st.floats(-1e9, 1e9) | st.integers(-5000, 5000).map(float) | st.floats(-1e-3, 1e-3)


@st.composite
def printed(draw, lines):
    """The text, its number, and whether it must be read."""
    is_safe = draw(st.booleans())
    text, value = draw(st.sampled_from(SAFE_STYLES if is_safe else UNSAFE_STYLES))(draw(values))
    unit = draw(st.sampled_from(UNITS))
    dressed = draw(st.sampled_from(COLORS)).format(text) + (" " * text[-1].isalpha() + unit)
    line = draw(st.sampled_from(lines)).format(dressed)
    before = draw(st.sampled_from(BEFORE)) + draw(st.sampled_from(["", "step 7\n"]))
    after = draw(st.sampled_from(AFTERWORDS if is_safe else AFTERWORDS[:3]))
    return (before + line + after + "\n").replace("\n", draw(st.sampled_from(["\n", "\r\n"]))), value, is_safe


def assert_right_or_refused(read, value, is_safe):
    try:
        found = read()
    except ValueError:
        assert not is_safe
    else:
        assert found == value


@seed(1)
@settings(max_examples=300, deadline=None, database=None)
@given(printed(LINES))
def test_the_last_number_is_right_or_refused(case):
    text, value, is_safe = case
    assert_right_or_refused(lambda: last(text), [value], is_safe)


@seed(1)
@settings(max_examples=150, deadline=None, database=None)
@given(case=printed(NAMED_LINES))
def test_a_named_output_is_right_or_refused(tmp_path_factory, case):
    text, value, is_safe = case
    folder = tmp_path_factory.getbasetemp()
    assert_right_or_refused(lambda: named(folder, "drag: 7\n" + text)["drag"], value, is_safe)
