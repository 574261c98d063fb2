"""Keep children from repeating each other's random draws.

Every child begins with copies of the script's generators. One child goes on with them, as the script would
have, and each of the others seeds them anew. But an objective may copy a generator, to have the same numbers
in every call, and that one must keep its state.
"""

import copyreg
import gc
import hashlib
import pickle
import random
import sys
from collections.abc import Callable, Iterable
from types import FunctionType
from typing import Any, NamedTuple

from numpy.random import BitGenerator, Generator, RandomState, SeedSequence

from islands.evaluation.child.own_code import is_own, nested, operands

_READS_A_STATE = {"get_state", "getstate", "__getstate__", "jumped", "get_rng_state", "fork_rng"}
_DRAWN_ALIKE = (
    "The child processes may have drawn the same random numbers in their first evaluations. To draw"
    " independently, make a generator inside the objective, with np.random.default_rng()."
)
_DRAWN_ONCE = (
    "The objective drew random numbers only in its first call, and each child process drew others. If it"
    " keeps them as data, each child optimizes another function. Make such data before the run."
)


class Stream(NamedTuple):
    """Which of a run's children this is."""

    seed: int
    rank: int
    objective: int
    is_continued: bool  # it goes on with the script's own draws
    starts: int = 0

    def following(self) -> "Stream":
        return self._replace(is_continued=False, starts=self.starts + 1)


class Source:
    """A generator of NumPy's or Python's, or PyTorch's global one."""

    def __init__(self, generator: Any) -> None:
        self.generator = generator
        self._original = self._noted = self._state()

    @property
    def was_drawn(self) -> bool:
        """Since it was found, or last seeded."""
        return self._state() != self._noted

    def reseed(self, stream: Stream) -> None:
        """Generators that were alike stay alike, and a seeded script stays repeatable."""
        generator = self.generator
        seed = int.from_bytes(hashlib.sha256(self._state() + repr(stream).encode()).digest()[:16])
        if isinstance(generator, random.Random):
            generator.seed(seed)
        elif isinstance(generator, RandomState):
            generator.set_state(type(generator._bit_generator)(seed).state)
        elif isinstance(generator, BitGenerator):
            generator.state = type(generator)(seed).state
        else:
            generator.manual_seed(seed >> 65)
        self._noted = self._state()

    def restore(self) -> None:
        generator, state, self._noted = self.generator, pickle.loads(self._original), self._original
        if isinstance(generator, random.Random):
            generator.setstate(state)
        elif isinstance(generator, RandomState):
            generator.set_state(state)
        else:
            generator.state = state

    def _state(self) -> bytes:
        generator = self.generator
        if isinstance(generator, random.Random):
            return pickle.dumps(generator.getstate())
        if isinstance(generator, RandomState):
            return pickle.dumps(generator.get_state(legacy=False))
        if isinstance(generator, BitGenerator):
            return pickle.dumps(generator.state)
        return bytes(generator.get_rng_state().numpy())


class Draws:
    def __init__(self, stream: Stream, say: Callable[[str], None]) -> None:
        self._stream, self._say, self._evaluations = stream, say, 0
        self._seeded: dict[int, Source] = {}
        self._kept: list[Source] = []  # as the script had them, until they are drawn from
        self._drawn_at_first: list[Source] = []
        if stream.is_continued:
            return
        objects = _every_object()
        for each in objects:
            if type(each) is SeedSequence:
                _spawn_apart(each, stream)
        sources = _sources_among(objects)
        if any(type(each) is FunctionType and _reads_a_state(each) for each in objects):
            self._kept = sources
            return
        for source in sources:
            source.reseed(stream)
            self._seeded[id(source.generator)] = source
        for kind in {Generator, *(type(source.generator) for source in sources)} - {type(sys)}:
            copyreg.pickle(kind, self._copy)

    def after_evaluation(self) -> None:
        if self._stream.is_continued:
            return
        self._evaluations += 1
        for source in [each for each in self._kept if each.was_drawn]:
            source.reseed(self._stream)
            self._kept.remove(source)
            self._say(_DRAWN_ALIKE)
        if self._evaluations == 1:
            self._drawn_at_first = [each for each in self._seeded.values() if each.was_drawn]
            for source in self._drawn_at_first:  # which the objective may have seeded, this once
                source.reseed(self._stream)
        elif self._evaluations == 4 and not all(each.was_drawn for each in self._drawn_at_first):
            self._say(_DRAWN_ONCE)

    def _copy(self, generator: Any) -> Any:
        """The modules `copy` and `pickle` come here first."""
        source = self._seeded.pop(id(getattr(generator, "bit_generator", generator)), None)
        if source and source not in self._drawn_at_first and not source.was_drawn:
            source.restore()
            self._kept.append(source)
        return generator.__reduce_ex__(pickle.DEFAULT_PROTOCOL)


def _sources_among(objects: Iterable[Any]) -> list[Source]:
    kinds = (BitGenerator, RandomState, random.Random)
    found = [each for each in objects if issubclass(type(each), kinds)]
    inside = {id(each._bit_generator) for each in found if isinstance(each, RandomState)}
    found = [each for each in found if id(each) not in inside and not isinstance(each, random.SystemRandom)]
    return [Source(each) for each in [*found, *filter(None, [sys.modules.get("torch")])]]


def _spawn_apart(sequence: Any, stream: Stream) -> None:
    """It seeds a generator as before, but what it spawns differs from child to child."""
    spawned = int.from_bytes(hashlib.sha256(repr(stream).encode()).digest()[:4]) >> 1
    sequence.__init__(**sequence.state | {"n_children_spawned": spawned})


def _reads_a_state(function: FunctionType) -> bool:
    is_function = function.__code__.co_name != "<module>"
    return (
        is_function
        and is_own(function.__globals__)
        and any(
            not _READS_A_STATE.isdisjoint(code.co_names)
            or ("bit_generator" in code.co_names and "state" in operands(code, "LOAD_ATTR"))
            for code in nested(function.__code__)
        )
    )


def _every_object() -> list[Any]:
    if not gc.get_freeze_count():
        return gc.get_objects()
    gc.unfreeze()
    objects = gc.get_objects()
    gc.freeze()
    return objects
