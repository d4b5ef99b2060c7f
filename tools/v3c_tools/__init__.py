"""The commands. Their options are the public interface; these modules are not."""

import atexit
import gc
import os
import sys
from types import TracebackType

__all__: list[str] = []

EXIT_INTERRUPTED = 130
USUAL_COLLECTIONS, RARE_COLLECTIONS = gc.get_threshold()[0], 200_000
"""The new objects after which Python looks for garbage."""

_print_traceback = sys.excepthook


def _end_quietly(
    kind: type[BaseException], error: BaseException, traceback: TracebackType | None
) -> None:
    """For Ctrl-C while a command is being imported. This module is the first that it loads."""
    if KeyboardInterrupt in (kind, type(error.__context__)) and not hasattr(sys, "ps1"):
        print(f"{os.path.basename(sys.argv[0])}: interrupted", file=sys.stderr, flush=True)
        sys.exit(EXIT_INTERRUPTED)
    _print_traceback(kind, error, traceback)


sys.excepthook = _end_quietly
# Looking for garbage while loading, and again on exit, takes a quarter of a short command's time.
if "multiprocessing" not in sys.modules:  # Workers load the command, but never run it.
    gc.set_threshold(RARE_COLLECTIONS)
atexit.register(gc.freeze)
