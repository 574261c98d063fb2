"""Candidates in a table, whatever held it. Its columns go by their names, or failing that by their order."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from islands.errors import InputError, brief, suggestion
from islands.evaluation.outputs import listed
from islands.spaces import Formula, Space
from islands.spaces.categorical import is_absent
from islands.util.arrays import Floats
from islands.util.cells import Cell
from islands.util.notices import warn
from islands.util.textfiles import OLD_ENCODING

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([ed][-+]?\d+)?", re.IGNORECASE)  # d is Fortran's exponent
LOG_COLUMNS = ("fun", "violation", "error")  # which a variable may be called too
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_TRUTH = {"true": 1.0, "false": 0.0}
_PARAMETER = "params_"  # as Optuna heads a variable's column
_OF_A_TRIAL = re.compile(r"value|values_\d+|params_.+|(user_attrs|values?)_(?P<name>.+)", re.IGNORECASE)


class _Missing:
    def __repr__(self) -> str:
        return "missing"


MISSING = _Missing()  # from a dict, where None may be a choice


@dataclass(frozen=True)
class Table:
    source: str  # what the user would call it
    headings: Sequence[str]  # none, if it has no header
    rows: Sequence[Sequence[Any]]
    places: Sequence[str]  # of the rows, as in "line 3"
    is_optunas: bool = False

    def error(self, message: str, row: int | None = None) -> InputError:
        text = f"{self.source} {message}" if row is None else f"{self.source}, {self.places[row]}: {message}"
        return InputError(text + f" {OLD_ENCODING}" * ("\N{REPLACEMENT CHARACTER}" in message))

    def of_columns(self, columns: Sequence[int], headings: Sequence[str]) -> "Table":
        return replace(self, headings=headings, rows=[[row[at] for at in columns] for row in self.rows])


def candidates_in(table: Table, space: Space) -> Floats:
    """A row of values for each. All must be in the space."""
    is_positional = not (columns_of(table.headings, space) or space.names or space.text_columns())
    table = _by_order(table, space) if is_positional and not _has_parameters(table) else by_name(table, space)
    if not table.rows:
        raise table.error("has no row below its header. Write one candidate a line.")
    headings, numeric, found = space.headings(), _numeric_columns(space), []
    for at, row in enumerate(variables_in(table, space)):
        for column in (each for each in numeric if is_blank(row[each]) and each not in space.conditions):
            raise table.error(f"{headings[column]} is missing. Give a value for every variable.", at)
        try:
            found.append(space.from_cells(row, headings, ""))
        except InputError as error:
            raise table.error(str(error), at) from None
    values = space.without_rounding(np.array(found))
    try:
        space.encode_rows(values, "x0")
    except InputError:  # one at a time is slow, but tells the line
        for place, row in zip(table.places, values, strict=True):
            space.encode_rows(row[None], f"{table.source}, {place}" + ": x" * (not space.names))
        raise
    return values


def by_name(table: Table, space: Space) -> Table:
    """With the variables first, in the space's order and under its headings."""
    wanted = space.headings()
    if not (columns := columns_of(table.headings, space)):
        prefix, present = _PARAMETER * _has_parameters(table), set(map(_folded, table.headings))
        needed = (prefix + each for at, each in enumerate(wanted) if at not in space.conditions)
        name = next((each for each in needed if _folded(each) not in present), wanted[0])
        raise table.error(
            f"has no column {name!r}, or is of other variables.{suggestion(name, table.headings)} Its header"
            f" must name: {listed(wanted)}. It has: {listed(list(filter(None, table.headings))) or 'none'}."
        )
    if -1 in columns:
        table = replace(table, rows=[[*row, MISSING] for row in table.rows])
    for name in (table.headings[at] for at in columns if at >= 0):
        if table.headings.count(name) > 1 + (name in LOG_COLUMNS):
            raise table.error(f"has two columns named {name!r}. Remove one.")
    others = [at for at in sorted(set(range(len(table.headings))) - set(columns)) if table.headings[at]]
    named = table.of_columns([*columns, *others], [*wanted, *(table.headings[at] for at in others)])
    is_optunas = _folded(table.headings[max(columns)]).startswith(_PARAMETER) and _PARAMETER not in _folded(
        wanted[0]
    )
    return _from_optuna(named, len(wanted)) if is_optunas else named


def columns_of(headings: Sequence[str], space: Space) -> list[int] | None:
    """The column of each variable, if all are named. A conditional one may have none, which is -1."""
    exact = {name: at for at, name in reversed(list(enumerate(headings)))}
    if len(exact) < len(wanted := space.headings()) - len(space.conditions):
        return None
    has_twins = len(set(map(_folded, wanted))) < len(wanted)
    folded = {_folded(name, keeps_case=has_twins): at for name, at in exact.items()}
    for name in LOG_COLUMNS:  # in `result.evaluations`, such a variable gives way to the log's own column
        if f"{name}_" in exact and name in exact and f"{name}_" not in wanted:
            exact[name] = exact[f"{name}_"]
    for naming in _namings(space):
        columns = [exact.get(name, folded.get(_folded(name, keeps_case=has_twins), -1)) for name in naming]
        if all(column >= 0 or at in space.conditions for at, column in enumerate(columns)):
            return columns
    return None


def variables_in(table: Table, space: Space) -> list[list[Any]]:
    """The first cells of each row, with numbers wherever the space has them."""
    count, columns = len(space.headings()), _numeric_columns(space)
    rows = [row[:count] for row in with_numbers(table, columns)]
    for at, row in enumerate(rows):
        for column in space.conditions:
            if row[column] is MISSING or is_absent(row[column], space.choices.get(column)):
                row[column] = math.nan
        for text in (row[column] for column in columns if isinstance(row[column], str)):
            raise table.error(f"{brief(text)} is not a number. Write numbers as in 1234.5.", at)
    for column, choices in space.choices.items():
        # pandas reads the log's cells as they stand, and beside '1 the text 1 is then a number.
        marked = {cell for cell in choices.cells if cell.startswith("'")} - set(map(str, choices.labels))
        texts = [row for row in rows if isinstance(row[column], str)]
        for row in texts if any(row[column] in marked for row in texts) else ():
            row[column] = Cell(row[column])
    if isinstance(space, Formula):  # the log marks one such as -a as text
        return [[str(row[0]).removeprefix("'")] for row in rows]
    return rows


def with_numbers(table: Table, columns: Iterable[int]) -> list[list[Any]]:
    """Its rows, with numbers in place of the text in those columns, and NaN for a blank."""
    rows, columns = [list(row) for row in table.rows], list(columns)
    texts = [
        (at, column, row[column].strip().replace("\N{MINUS SIGN}", "-"))
        for at, row in enumerate(rows)
        for column in columns
        if isinstance(row[column], str)
    ]
    with_commas = [(at, text) for at, _, text in texts if "," in text and is_number(text)]
    if with_commas and (
        any("." in text for _, _, text in texts) or all(_GROUPED.fullmatch(text) for _, text in with_commas)
    ):
        at, text = with_commas[0]
        raise table.error(f"the comma in {text!r} may mark decimals or thousands. Write it as 1234.5.", at)
    for at, column, text in texts:
        if is_number(text):
            spelled = text.lower().replace(",", ".")
            rows[at][column] = _TRUTH[spelled] if spelled in _TRUTH else float(spelled.replace("d", "e"))
        elif text in ("", "NA", "#N/A"):  # as R and spreadsheets write a blank
            rows[at][column] = math.nan
    return rows


def is_number(text: str) -> bool:
    spelled = text.strip().replace("\N{MINUS SIGN}", "-").replace(",", ".")
    return bool(_NUMBER.fullmatch(spelled)) or spelled.lower() in _TRUTH


def is_blank(value: Any) -> bool:
    is_empty_cell = isinstance(value, Cell) and not value.strip()
    return (
        value is None or value is MISSING or is_empty_cell or (isinstance(value, float) and math.isnan(value))
    )


def _numeric_columns(space: Space) -> list[int]:
    return sorted(set(range(len(space.headings()))) - set(space.text_columns()))


def _namings(space: Space) -> Iterator[list[str]]:
    own = space.headings()
    is_numbered = own[0] == "x1" and own[-1] == f"x{len(own)}"
    for prefix in ("", _PARAMETER):
        yield [prefix + name for name in own]
        for form in ("x{}", "x[{}]") * (is_numbered and not space.names):
            yield [prefix + form.format(at) for at in range(len(own))]


def _folded(name: str, *, keeps_case: bool = False) -> str:
    return unicodedata.normalize("NFC", " ".join((name if keeps_case else name.casefold()).split()))


def _has_parameters(table: Table) -> bool:
    names = set(map(_folded, table.headings))
    return "state" in names and any(name.startswith(_PARAMETER) for name in names)


def _by_order(table: Table, space: Space) -> Table:
    """pandas and R write row names under an empty heading."""
    skip = int(bool(table.headings) and table.headings[0] in ("", "Unnamed: 0"))
    rows, places = [row[skip:] for row in table.rows], table.places
    if len(rows) == space.variables and all(len(row) == 1 for row in rows):  # one candidate, as a column
        rows, places = [[row[0] for row in rows]], places[:1]
    for at, row in enumerate(rows):
        if len(row) != space.variables:
            raise table.error(
                f"there are {len(row)} values, but a candidate has {space.variables}."
                + f" To pick out columns, head them {listed(space.headings())}."
                * (len(row) > space.variables),
                at,
            )
    own = {name: at for at, name in enumerate(space.headings())} | {"fun": -1}
    if any(own.get(_folded(name), at) != at for at, name in enumerate(table.headings[skip:])):
        warn(f"The header of {table.source} does not name every variable, so its columns are taken in order.")
    return Table(table.source, space.headings(), rows, places)


def _from_optuna(table: Table, variables: int) -> Table:
    """Its values and the user's attributes are kept, but only those of complete trials."""
    others = dict(enumerate(table.headings[variables:], variables))
    kept = list(enumerate(table.headings[:variables]))
    for at, name in others.items():
        if match := _OF_A_TRIAL.fullmatch(name):
            kept += [(at, match["name"] or name.lower()), *[(at, "fun")] * name.lower().startswith("value_")]
    state = next((at for at, name in others.items() if name.lower() == "state"), None)
    rows, places = [], []
    for row, place in zip(table.rows, table.places, strict=True):
        is_complete = state is None or str(row[state]).strip().upper().endswith("COMPLETE")
        if is_complete or not any(map(is_blank, row[:variables])):  # it may have ended before it had them all
            rows.append([row[at] if is_complete or at < variables else math.nan for at, _ in kept])
            places.append(place)
    return Table(table.source, [name for _, name in kept], rows, places, is_optunas=True)
