"""The script, as the children of one run are to see it: through a fork, or else through pickles."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from islands.errors import InputError
from islands.evaluation.child.copying import Copier, library_settings
from islands.evaluation.child.forking import Forked, ForkServer
from islands.evaluation.child.modules import Changes, Survey
from islands.evaluation.child.pickling import Slot, dumps
from islands.evaluation.child.reports import Notice, Report
from islands.evaluation.external.program import Program
from islands.evaluation.scorer import Scorer

ADVICE = (
    "With workers or timeout, the objective is copied to another process, with all that it uses. Make what"
    " cannot be copied, such as an open file or a loaded library, in the function or in another module."
)


class Script:
    """Make it in the script's own thread."""

    def __init__(self, given: Iterable[object] | None = None, *, is_command: bool = False) -> None:
        """Children can be forked only with `given`, which has the user's objects that a scorer may hold.

        A command has only imported the user's modules, so it has set nothing there that could be lost.
        """
        self._server = None if given is None else ForkServer.if_safe(_by_id(given))
        self._is_command, self._settings = is_command, library_settings()
        self._copiers: dict[int, Copier] = {}  # by the id of the objective
        self._said: set[Notice] = set()

    def pickled(self, scorer: Scorer) -> bytes:
        try:
            if self._server:
                return dumps(scorer, {key: key for key in self._server.inherited})
            return self._copier(scorer).pickled(scorer)
        except Exception as error:
            raise InputError(f"The objective cannot be pickled ({error}). {ADVICE}") from None

    def fork(self, descriptor: int, environment: Mapping[str, str]) -> Forked | None:
        """None if children must start afresh."""
        try:
            return self._server.fork(descriptor, environment) if self._server else None
        except (EOFError, OSError):
            raise InputError(
                "No worker could be started. Memory or the number of processes may be at its limit."
            ) from None

    def changes(self, scorer: Scorer, ask: Callable[[Survey], frozenset[Slot]]) -> Changes | None:
        """What a child lacks that has imported the scorer's modules by itself."""
        if self._server:
            return None
        copier = self._copier(scorer)
        return copier.changes(ask(copier.survey), self._settings)

    def hear(self, report: Report) -> None:
        if isinstance(report, Notice):
            if report in self._said:
                return
            self._said.add(report)
        report.deliver()

    def close(self) -> None:
        if self._server:
            self._server.close()

    def _copier(self, scorer: Scorer) -> Copier:
        if id(scorer.fun) not in self._copiers:
            self._copiers[id(scorer.fun)] = Copier(scorer, is_command=self._is_command)
        return self._copiers[id(scorer.fun)]


def _by_id(given: Iterable[object]) -> dict[int, object]:
    """Those objects, and what is in the containers, spaces, models and constraints among them."""
    found: dict[int, object] = {}
    waiting = list(given)
    while waiting:
        each = waiting.pop()
        if isinstance(each, Program):  # which the run has yet to prepare
            each = type(each)
        if id(each) in found or type(each) in (int, float, str):
            continue
        found[id(each)] = each
        if isinstance(each, dict | list | tuple):
            waiting += each.values() if isinstance(each, dict) else each
        elif type(each).__module__.startswith(("islands.", "scipy.optimize.")):
            with suppress(TypeError):
                waiting += vars(each).values()
    return found
