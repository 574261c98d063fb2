"""What the groups of a user's pattern hold, which must be neither a piece of a number nor an earlier one."""

import re

from islands.evaluation.external.figures import NOT_FINITE, figure_in, joined, unit_beside
from islands.evaluation.external.output_text import as_shown, refusal
from islands.evaluation.external.stand_ins import MARK, stand_ins

_BEGINNING = re.compile(r"(?<![\w.-])(?:-|-?\d+\.|-?\d+(?:\.\d*)?[ED][-+]?)$", re.IGNORECASE)
_UNMATCHED = re.compile(
    rf"{MARK.pattern}|(?<![\w.])(?i:{NOT_FINITE.pattern}|-\.?\d[\d.]*(?:[ED][-+]?\d+)?)(?!\w)"
)


def matches(pattern: re.Pattern[str], text: str) -> list[re.Match[str]]:
    """In the text as it is shown, unless the pattern was written for the codes in it."""
    shown = as_shown(text)
    return list(pattern.finditer(shown)) or (list(pattern.finditer(text)) if shown != text else [])


def group_text(match: re.Match[str], group: int | str) -> str:
    """With the rest of its number, and its unit, where the pattern stops short of them."""
    (start, end), held = match.span(group), match[group].strip()
    if (figure := figure_in(held)) is None or figure.unit:
        return as_shown(match[group])
    before = match.string[max(start - 80, 0) : start].rpartition("\n")[2]
    after = match.string[start + len(match[group].rstrip()) : end + 80].partition("\n")[0]
    # In a row with no label, a comma parts two columns.
    is_labelled = bool(re.match(r"[^,]*[^\W\d]{2}[^,]*(\d,)?$", before))
    if start == match.start() and match[group].startswith(held):
        piece = _BEGINNING.search(before) or (is_labelled and re.search(r"(?<![\w.])\d+,$", before))
        held = piece[0] + held if piece else held
    rest = joined(held + after).removeprefix(held)
    has_exponent = re.match(r"\.?(?:[ED][-+]?\d|E[-+*]|#[IQS])", rest, re.IGNORECASE) or (
        "." in held and re.match(r"[-+]\d{3}(?!\.?\d)", rest)
    )
    is_shared = any(end <= match.start(at) < end + 3 for at in range(1, match.re.groups + 1))
    more_digits = r"\.\d|,\d" if is_labelled and held.lstrip("+-").isdigit() else r"\.\d"
    has_more = re.match(more_digits, rest) or rest[:1].isdigit() > after[:1].isdigit()
    if (has_exponent and not is_shared) or (has_more and end == match.end()):
        return joined(held + after).split()[0].rstrip(",;)]")
    return f"{held} {unit_beside(before + after, len(before), len(before))}".rstrip()


def require_no_later_value(match: re.Match[str], group: int | str) -> None:
    """A pattern for digits does not match stars, NaN or a minus, and so would find the value before them.

    This is the last match that has the group. Would there be another, with its number in their place?
    """
    held, text = match[group].strip(), match.string
    if figure_in(held) is None or not _UNMATCHED.search(rest := text[match.end() :]):
        return
    lines, first = text.split("\n"), text.count("\n", 0, match.end())
    for value in (held, f" {held}"):  # stars fill the blanks of their field too
        filled = match[0] + _UNMATCHED.sub(lambda mark: mark[0] if mark[0] in match[0] else value, rest)  # noqa: B023
        at, counted = first, len(match[0])
        for later in match.re.finditer(filled, counted):
            if later[group]:
                at, counted = at + filled.count("\n", counted, later.start(group)), later.start(group)
                if next(stand_ins(lines, at, _UNMATCHED), None) is not None:
                    raise refusal(lines[at], "the pattern finds no number")
