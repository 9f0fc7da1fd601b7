"""Where the modules that stored pickles name are to be found today."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "mcmc.samplers.flip": "mcmc.chessboard.flip",
    "mcmc.study.result": "mcmc.analysis.result",
}


class Redirect:
    """An import hook, by which an old name stands for the module at its new one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


sys.meta_path.append(Redirect())
