"""Pickles a simulator for another process, with the user's own modules that it needs."""

import site
import sys
import sysconfig
from collections.abc import Iterable
from types import ModuleType
from typing import Any

import cloudpickle


def pickled_whole(content: Any) -> bytes:
    """A pickle from which another process or machine gets the content as it is here and now.

    A plain pickle names a module's function, and a worker imports the module anew. That would lose
    a value set there since, so the user's own single-file modules are sent whole, if they can be.
    """
    own = _not_installed()
    unknown = [module for module in own if not _importable(module)]
    single = [m for m in own if "." not in m.__name__ and not hasattr(m, "__path__")]
    try:
        return _with_modules(content, {*unknown, *single})
    except Exception:
        return _with_modules(content, unknown)


def _with_modules(content: Any, modules: Iterable[ModuleType]) -> bytes:
    added = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(content))
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _not_installed() -> list[ModuleType]:
    installed = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    found = []
    for name, module in list(sys.modules.items()):
        if type(module) is not ModuleType or name.partition(".")[0] in ("__main__", "noisysimplex"):
            continue
        file = vars(module).get("__file__") or ""
        if file.endswith(".py") and not file.startswith(installed) and module.__name__ == name:
            found.append(module)
    return found


def _importable(module: ModuleType) -> bool:
    """Whether its name leads to its file, which it need not for one that was loaded by path."""
    parts, path, spec = module.__name__.split("."), None, None
    for end in range(1, len(parts) + 1):
        specs = (finder.find_spec(".".join(parts[:end]), path) for finder in sys.meta_path)
        try:
            if (spec := next(filter(None, specs), None)) is None:
                return False
        except (ImportError, LookupError, AttributeError):
            return False
        path = list(spec.submodule_search_locations or [])
    return spec is not None and spec.origin == module.__file__
