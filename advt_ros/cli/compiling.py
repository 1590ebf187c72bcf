"""A word to whoever waits for the compiler."""

import sys
from typing import Any

from numba.core import event


class CompilerNotice(event.Listener):
    """Code that is loaded from the cache raises no event."""

    _is_given = False

    def on_start(self, _: Any) -> None:
        if not self._is_given and sys.stderr.isatty():
            self._is_given = True
            print("advt: Compiling. A first start takes a minute or two.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass

    def listening(self) -> Any:
        return event.install_listener("numba:compile", self)
