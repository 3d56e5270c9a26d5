"""The random generators that a simulator uses beside the `rng` that it is given.

Every worker gets a copy of them, all in one state. If the simulator takes no `rng`, they are its
noise, so each worker seeds them anew. If it does, they may hold its fixed data, and are left alone.
"""

import gc
import hashlib
import io
import pickle
import random
import secrets
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numpy.random import BitGenerator, Generator, RandomState, SeedSequence

WATCHED_CALLS = 32  # of each worker, for signs that it draws what another does
_KINDS = (random.Random, RandomState, BitGenerator, SeedSequence)
_LIBRARIES = {*sys.stdlib_module_names, "cloudpickle", "noisysimplex", "numpy", "scipy"}


class Generators:
    """Those of one copy of a simulator, in one worker.

    In a process that we started, every generator is the simulator's. On a `shared` worker only
    those that came with it are. The global ones, and those of the packages that it imports, serve
    other work too: they are borrowed for a call, and then get their states back.
    """

    def __init__(self, shared: bool) -> None:
        self._shared, self._lock = shared, threading.Lock()
        self._holders: list[Any] = []  # the objects that came with the simulator
        self._packages: set[str] = set()
        self._own: dict[int, Any] = {}
        self._borrowed: dict[int, Any] = {}
        self._our_states: dict[int, Any] = {}  # of the borrowed ones, between calls
        self._calls = self._modules = self._running = 0

    def load(self, pickled: bytes) -> Any:
        """What the pickle holds. Loading may run a user's file, which may seed a global."""
        if not self._shared:
            return pickle.loads(pickled)
        modules, unpickler = dict(sys.modules), pickle.Unpickler(io.BytesIO(pickled))
        with _restored(_global_generators()):
            content = unpickler.load()
        for thing in unpickler.memo.copy().values():
            if isinstance(thing, ModuleType):
                self._packages.add(_package(thing.__name__))
            elif isinstance(thing, FunctionType | type):
                self._packages.add(_package(thing.__module__))
            elif not isinstance(thing, bytes | bytearray | str):
                self._holders.append(thing)
        for name, module in list(sys.modules.items()):
            if modules.get(name) is not module:
                self._packages.add(_package(name))
                if getattr(module, "__spec__", True) is None:  # run from a file, for us alone
                    self._holders.append(module)
        return content

    @contextmanager
    def call(self, reseed: bool) -> Iterator[list[bytes]]:
        """Wraps a call. The list then has a mark for each sequence that the call drew from."""
        with self._lock:
            # The first call, and any import, may have made more generators.
            due = self._calls == 1 or self._modules != len(sys.modules)
            if not self._calls or (due and not self._running):
                self._find(reseed)
            self._calls, self._running = self._calls + 1, self._running + 1
            # The first call is not watched, since it may draw the model's fixed data.
            watched = [*(self._own | self._borrowed).values()] * (1 < self._calls <= WATCHED_CALLS)
        try:
            with self._borrowing(reseed and self._shared and _runs_alone()):
                before, marks = [*map(_digest, map(_state, watched))], list[bytes]()
                yield marks
                after = zip(before, map(_state, watched), strict=True)
                marks += [_sequence(state) for old, state in after if _digest(state) != old]
        finally:
            with self._lock:
                self._running -= 1

    def _find(self, reseed: bool) -> None:
        found = _held_by(self._holders) if self._shared else gc.get_objects()
        for thing in found:
            if issubclass(type(thing), _KINDS) and id(thing) not in self._own:
                self._own[id(thing)] = thing
                if reseed:
                    _reseed(thing)
        if self._shared:
            packages = self._packages - _LIBRARIES
            modules = [m for name, m in list(sys.modules.items()) if _package(name) in packages]
            others = [*_global_generators(), *_held_by(modules)]
            self._borrowed = {id(one): one for one in others if id(one) not in self._own}
        elif reseed and (torch := sys.modules.get("torch")) and id(torch) not in self._own:
            with suppress(Exception):
                self._own[id(torch)] = torch.seed()
        self._modules = len(sys.modules)

    @contextmanager
    def _borrowing(self, wanted: bool) -> Iterator[None]:
        borrowed = {k: g for k, g in self._borrowed.items() if wanted and _state(g) is not None}
        with _restored(borrowed.values()):
            for key, generator in borrowed.items():
                if key in self._our_states:
                    _set_state(generator, self._our_states[key])
                else:
                    _reseed(generator)
            try:
                yield
            finally:
                self._our_states |= {key: _state(one) for key, one in borrowed.items()}


def _runs_alone() -> bool:
    """Whether this worker runs one task at a time, so that no other can meet a borrowed state."""
    if threading.current_thread() is threading.main_thread():
        return True
    with suppress(KeyError, ValueError, AttributeError):
        return bool(sys.modules["distributed"].get_worker().state.nthreads == 1)
    return False


def _package(module: object) -> str:
    return str(module).partition(".")[0]


def _global_generators() -> list[Any]:
    functions: list[Any] = [random.random, np.random.random]
    return [function.__self__ for function in functions]


def _held_by(holders: Iterable[Any]) -> Iterator[Any]:
    """The generators among these objects, and among their items and attributes."""
    for holder in holders:
        attributes = holder if type(holder) is dict else {}
        with suppress(Exception):  # it has none, or does not show them
            attributes = vars(holder)
        for thing in (holder, *attributes.values()):
            if issubclass(type(thing), Generator):
                yield from (thing.bit_generator, thing.bit_generator.seed_seq)
            elif issubclass(type(thing), _KINDS):
                yield thing


@contextmanager
def _restored(generators: Iterable[Any]) -> Iterator[None]:
    states = [(generator, _state(generator)) for generator in generators]
    try:
        yield
    finally:
        for generator, state in states:
            _set_state(generator, state)


def _state(generator: Any) -> Any:
    """None for what has no state to draw from, such as a SeedSequence or the system's generator."""
    with suppress(Exception):
        if isinstance(generator, random.Random):
            return generator.getstate()
        if isinstance(generator, RandomState):
            return generator.get_state(legacy=False)
        if isinstance(generator, BitGenerator):
            return generator.state
    return None


def _set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, random.Random):
        generator.setstate(state)
    elif isinstance(generator, RandomState):
        generator.set_state(state)
    else:
        generator.state = state


def _reseed(generator: Any) -> None:
    with suppress(Exception):  # another library's subclass may not allow it
        if isinstance(generator, random.Random | RandomState):
            generator.seed()
        elif isinstance(generator, BitGenerator):
            generator.state = type(generator)().state
        else:  # a SeedSequence keeps its own numbers, and spawns other children
            generator.__init__(**generator.state | {"n_children_spawned": secrets.randbits(31)})


def _sequence(state: Any) -> bytes:
    """A mark that two generators share if they draw one sequence, even at different places in it.

    That is the increment of a PCG, and for a Mersenne Twister its present block of 624 numbers.
    """
    if isinstance(state, tuple):
        return _digest(state[1][:-1])
    inner = state.get("state", state)
    return _digest(inner.get("inc", inner.get("key", inner)) if isinstance(inner, dict) else inner)


def _digest(value: Any) -> bytes:
    return hashlib.sha256(pickle.dumps(value)).digest()[:16]
