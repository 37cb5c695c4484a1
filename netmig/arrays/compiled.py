"""The decorator that compiles a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event

from .kernel_cache import cache_for
from .threads import stop_if_asked

Function = TypeVar("Function", bound=Callable[..., Any])


class _Interruptible(event.Listener):  # type: ignore[misc]
    """Lets Ctrl-C stop a compilation on one of an ensemble's threads."""

    def on_start(self, _event: object) -> None:
        stop_if_asked()

    def on_end(self, _event: object) -> None:
        pass


event.register("numba:run_pass", _Interruptible())


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, reorder: bool = False, inline: bool = False, borrow: bool = False
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None, /, *, reorder: bool = False, inline: bool = False, borrow: bool = False
) -> Any:
    """Compile with numba: cached on disk, without the interpreter lock, and with IEEE division.

    Kernels are serial, and :mod:`netmig.arrays.threads` spreads them over cores. numba's own thread pool is
    not used, because its default form aborts the process when two threads enter it, as ensembles would.

    ``reorder`` lets sums be regrouped, which vector instructions need. ``borrow`` is for short kernels that
    make no arrays: it leaves out the counting of references to their arguments, and has them inlined.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz"} if reorder else False,
        "_nrt": not borrow,
        "forceinline": borrow,
        "inline": "always" if inline else "never",
    }

    def compile_(source: Function) -> Function:
        compiled = numba.njit(**options)(source)
        if not numba.config.DISABLE_JIT and (store := cache_for(source)):
            compiled._cache = store
        return cast(Function, compiled)

    return compile_ if function is None else compile_(function)
