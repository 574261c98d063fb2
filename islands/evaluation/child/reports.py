"""What a child sends besides values: exceptions, log records and warnings."""

import importlib
import io
import logging
import os
import pickle
import re
import sys
import threading
import traceback
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from islands.errors import EvaluationError, InputError
from islands.evaluation.child import IN_THE_WORKER
from islands.transport.collective import family
from islands.util.notices import warn

_PACKAGE = Path(__file__).parents[2]


class Failure(NamedTuple):
    error: BaseException


class Notice(NamedTuple):
    """A warning of the package's own."""

    text: str

    def deliver(self) -> None:
        warn(self.text)


class Logged(NamedTuple):
    logger: str | None  # whose handlers it has reached; None for the handler of last resort
    fields: dict[str, object]

    def deliver(self) -> None:
        record = logging.makeLogRecord(self.fields)
        handlers = [logging.lastResort] if self.logger is None else logging.getLogger(self.logger).handlers
        if logging.getLogger(record.name).filter(record):
            for handler in handlers:
                if handler and record.levelno >= handler.level:
                    handler.handle(record)


class Warned(NamedTuple):
    warning: Warning
    file: str
    line: int
    module: str

    def deliver(self) -> None:
        """Through the filters again, so that one which is to show once does so for all the children."""
        kind, module = type(self.warning), sys.modules.get(self.module, sys.modules[__name__])
        registry = vars(module).setdefault("__warningregistry__", {})
        try:
            warnings.warn_explicit(self.warning, kind, self.file, self.line, self.module, registry)
        except Warning:  # the objective has had filters of its own
            warnings.showwarning(self.warning, kind, self.file, self.line)


Report: TypeAlias = Notice | Logged | Warned


class Sender:
    """The child's end of the connection, which the objective's own threads and forks may use too."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._renew_lock()
        os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.RLock()

    def send(self, message: object) -> None:
        content = _pickled(message) if isinstance(message, Failure | Report) else pickle.dumps(message)
        with self._lock:
            self._connection.send_bytes(content)


class Listener(NamedTuple):
    """A logger of the script's."""

    name: str
    level: int
    propagates: bool
    is_disabled: bool
    has_handlers: bool


class Filter(NamedTuple):
    """One of `warnings.filters`, with the category's name, for the sake of which nothing is imported."""

    action: str
    message: re.Pattern[str] | str | None
    category: "ClassName"
    module: re.Pattern[str] | str | None
    line: int


class Listeners(NamedTuple):
    """Who in the script listens to log records and warnings."""

    loggers: list[Listener]
    disabled_up_to: int
    filters: list[Filter]

    @staticmethod
    def here() -> "Listeners":
        loggers = [logging.root, *logging.root.manager.loggerDict.values()]
        return Listeners(
            [
                Listener(each.name, each.level, each.propagate, each.disabled, bool(each.handlers))
                for each in loggers
                if isinstance(each, logging.Logger)
            ],
            logging.root.manager.disable,
            [
                Filter(action, message, ClassName.of(kind), module, line)
                for action, message, kinds, module, line in warnings.filters
                for kind in (kinds if isinstance(kinds, tuple) else [kinds])
            ],
        )

    def connect(self, sender: Sender) -> None:
        """In the child. Handlers that the objective adds later stay there."""
        for each in self.loggers:
            logger = logging.getLogger(each.name)
            logger.level, logger.propagate, logger.disabled = each.level, each.propagates, each.is_disabled
            logger.handlers, logger.filters = [_Forwarder(sender, each.name)] * each.has_handlers, []
        logging.lastResort = _Forwarder(sender, None)
        logging.disable(self.disabled_up_to)

        def forward(message: Warning | str, kind: type[Warning], file: str, line: int, *_: object) -> None:
            frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
            names = (frame.f_globals.get("__name__") for frame in frames if frame.f_code.co_filename == file)
            warning = message if isinstance(message, Warning) else kind(message)
            with suppress(OSError):
                sender.send(Warned(warning, file, line, next(names, None) or file))

        warnings.resetwarnings()
        known = {ClassName.of(kind)[:2]: kind for kind in family(Warning)}
        warnings.filters[:] = [  # type: ignore[index]
            (each.action, each.message, known[each.category[:2]], each.module, each.line)
            for each in self.filters
            if each.category[:2] in known
        ]
        warnings.showwarning = forward  # type: ignore[assignment]


class _Forwarder(logging.Handler):
    def __init__(self, sender: Sender, logger: str | None) -> None:
        super().__init__()
        self._sender, self._logger = sender, logger

    def emit(self, record: logging.LogRecord) -> None:
        try:
            logging.Formatter().format(record)  # which gives it its message, and the text of any traceback
            fields = vars(record) | {"msg": record.message, "args": None}
            if record.exc_info:
                fields["exc_info"] = (*record.exc_info[:2], None)
            self._sender.send(Logged(self._logger, {name: _or_text(each) for name, each in fields.items()}))
        except OSError:  # the run is over
            pass
        except Exception:
            self.handleError(record)


class ClassName(NamedTuple):
    module: str
    name: str
    address: int  # which a forked child has in common with its parent

    @staticmethod
    def of(kind: type) -> "ClassName":
        return ClassName(kind.__module__, kind.__qualname__, id(kind))


def _class_called(name: ClassName, bases: tuple[type, ...]) -> type:
    """This process's own class, so that the script's `except` clauses take it."""
    if name.module not in sys.modules:
        with suppress(Exception):
            importlib.import_module(name.module)
    namesakes = [kind for kind in family(BaseException) if ClassName.of(kind)[:2] == name[:2]]
    if namesakes:
        return next((kind for kind in namesakes if id(kind) == name.address), namesakes[-1])
    return type(name.name.rpartition(".")[2], bases, {"__module__": name.module, "__qualname__": name.name})


class Frame(NamedTuple):
    file: str
    line: int
    function: str


def _rebuilt(kind: Any, args: tuple[object, ...], frames: list[Frame]) -> BaseException:
    """Without its class's `__init__`, whose parameters may be any."""
    base = _built_in_base(kind)
    try:
        error: BaseException = base.__new__(kind, *args)
        base.__init__(error, *args)
    except TypeError:  # a compiled class
        error = RuntimeError(f"{kind.__name__}: {', '.join(map(str, args))}")
    if frames:  # read here, where the text of a notebook's cells is
        lines = traceback.format_list([(*frame, None) for frame in frames])
        error.add_note("".join([IN_THE_WORKER, "\n", *lines]).rstrip())
    return error


def _restore(error: BaseException, state: dict[str, Any]) -> None:
    notes = [*state.pop("__notes__", []), *getattr(error, "__notes__", [])]
    for name, value in state.items():
        with suppress(AttributeError, TypeError):
            object.__setattr__(error, name, value)
    if notes:
        vars(error)["__notes__"] = notes


def _built_in_base(kind: type) -> Any:
    return next(
        each for each in kind.__mro__ if each.__module__ == "builtins" and issubclass(each, BaseException)
    )


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type) and issubclass(value, BaseException) and value.__module__ != "builtins":
            bases = tuple(each for each in value.__bases__ if issubclass(each, BaseException))
            return _class_called, (ClassName.of(value), bases)
        if not isinstance(value, BaseException):
            return NotImplemented
        _, args, *rest = _built_in_base(type(value)).__reduce__(value)
        attributes = object.__getstate__(value)
        state = dict(*rest) | (attributes[1] if isinstance(attributes, tuple) else {})
        state = {name: _or_text(each) for name, each in state.items()}
        for name in ("__cause__", "__context__", "__suppress_context__"):
            state[name] = getattr(value, name)
        frames = [
            Frame(frame.f_code.co_filename, line, frame.f_code.co_name)
            for frame, line in traceback.walk_tb(value.__traceback__)
            if _PACKAGE not in Path(frame.f_code.co_filename).parents
        ] * (not isinstance(value, EvaluationError | InputError))
        return _rebuilt, (type(value), tuple(map(_or_text, args)), frames), state, None, None, _restore


def _pickled(value: object) -> bytes:
    _Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


class _OrText:
    """It arrives as its value; or if that cannot travel, as the value's text."""

    _under_way: set[int] = set()  # noqa: RUF012 (against values that contain themselves)

    def __init__(self, value: object) -> None:
        self._value = value

    def __reduce__(self) -> tuple[object, ...]:
        content, text = b"", object.__repr__(self._value)
        if id(self._value) not in self._under_way:
            self._under_way.add(id(self._value))
            with suppress(Exception):
                text, content = str(self._value), b""
                content = _pickled(self._value)
            self._under_way.discard(id(self._value))
        return _loaded_or, (content, text)


def _or_text(value: object) -> object:
    return value if type(value) in (str, int, float, bool, type(None)) else _OrText(value)


def _loaded_or(content: bytes, text: str) -> object:
    try:
        return pickle.loads(content)
    except Exception:
        return text
