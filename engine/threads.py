"""Calls that run side by side on threads. None of them outlives the block that started it."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from queue import SimpleQueue
from typing import Any, TypeVar

from loky import cpu_count  # which knows a container's limit
from threadpoolctl import threadpool_limits

T = TypeVar("T")
MOST_AT_ONCE = 256


class Stopped(BaseException):
    """Ends a call whose block has failed or was interrupted. Nobody reads its result."""


class Block:
    """A block within another shares its cores, and stops with it."""

    def __init__(self, cores: int, outer: "Block | None") -> None:
        self.cores: int = outer.cores if outer else cores
        self.with_outer: list[Block] = [self, *(outer.with_outer if outer else ())]
        self.free_cores: SimpleQueue[int] = outer.free_cores if outer else SimpleQueue()
        for core in () if outer else range(cores):
            self.free_cores.put(core)
        self.submitted: list[Future[Any]] = []
        """Calls whose failure is the block's, even if nobody asks for their result."""
        self.is_stopping = False
        self.interrupts: list[Callable[[], object]] = []
        self._pool, self._running = ThreadPoolExecutor(MOST_AT_ONCE), set[Future[Any]]()

    def start(self, call: Callable[[], T]) -> Future[T]:
        future = self._pool.submit(copy_context().run, call)
        self._running.add(future)
        future.add_done_callback(self._running.discard)
        return future

    @contextmanager
    def core(self) -> Iterator[int]:
        """Wait for a core, and give its number."""
        core = self.free_cores.get()
        try:
            yield core
        finally:
            self.free_cores.put(core)

    def end(self) -> None:
        """Stop whatever still runs. A query may start after an interrupt, so that is repeated."""
        self.is_stopping = True
        while wait(self._running.copy(), timeout=0.05).not_done:
            for interrupt in self.interrupts.copy():
                interrupt()
        self._pool.shutdown()


_block = ContextVar[Block | None]("block", default=None)
current_block = _block.get


@contextmanager
def side_by_side(cores: int | None = None) -> Iterator[Block]:
    """A block in which tasks may be submitted, and batches use every core. It waits for all."""
    outer = _block.get()
    block = Block(outer.cores if outer else cores or cpu_count(), outer)
    with ExitStack() as stack:
        if not outer:  # BLAS adds in an order that depends on its threads
            stack.enter_context(threadpool_limits(1, "blas"))
        stack.callback(_block.reset, _block.set(block))
        stack.callback(block.end)
        yield block
        for future in block.submitted:
            future.result()


def stop_if_asked() -> None:
    if any(block.is_stopping for block in _blocks()):
        raise Stopped


@contextmanager
def interrupted_by(interrupt: Callable[[], object]) -> Iterator[None]:
    """Say how to cut a long wait short. Ctrl-C itself reaches only the main thread."""
    for block in (blocks := _blocks()):
        block.interrupts.append(interrupt)
    try:
        yield
    finally:
        for block in blocks:
            block.interrupts.remove(interrupt)


def _blocks() -> list[Block]:
    block = _block.get()
    return block.with_outer if block else []
