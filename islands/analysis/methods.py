"""What the methods of `Result` do: check their arguments, and warn where the answer is in doubt."""

from islands.analysis.alternatives import alternatives as alternatives_of
from islands.analysis.importance import TRUSTED_R2, unsettled_text
from islands.analysis.importance import importance as importance_of
from islands.analysis.run import SWITCH_ON_THE_LOG, AnalyzedRun
from islands.result_record import Answer, Importance, ResultRecord
from islands.util.checks import whole_number
from islands.util.notices import warn


def importance(result: ResultRecord, of: str | None) -> Importance:
    found = importance_of(run := AnalyzedRun(result), of)
    if found.r2 < TRUSTED_R2 and run.is_root:
        advice = "A larger budget or population would help." if run.is_logged else SWITCH_ON_THE_LOG
        warn(
            "The importance is rough, and its order may be wrong: its model has a cross-validated R² of only"
            f" {found.r2:.2f}. {advice}"
        )
    elif found.unsettled and run.is_root:
        warn(unsettled_text(found.unsettled))
    if found.is_logarithmic and run.is_root:
        warn("A few values dwarf the rest, so the importance is for the logarithm of the value.")
    return found


def alternatives(result: ResultRecord, n: int) -> list[Answer]:
    most, run = whole_number("n", n, 1), AnalyzedRun(result)
    found = alternatives_of(run, most)
    if 0 < len(found) < most and not (run.is_logged or run.has_front) and run.is_root:
        warn(f"The run kept few of its evaluations, so alternatives may be missing. {SWITCH_ON_THE_LOG}")
    return found
