"""Stands in for a later Snakemake, which works as before but has renamed some things."""

import os

# Every use of a name is renamed as Snakemake and its plugins are imported, but for a flag's.
SITECUSTOMIZE = r"""
import os, re
from importlib.machinery import SourceFileLoader

names = re.compile(rb"(?<![\w-])(?<!args\.)(%s)(?![\w-])" % os.environ["MOVED_NAMES"].encode())
get_code = SourceFileLoader.get_code

def get_changed_code(loader, module):
    if module.startswith("snakemake") and "noisysimplex" not in module:
        source, count = names.subn(rb"\1_moved", loader.get_data(loader.path))
        if count:
            return loader.source_to_code(source, loader.path)
    return get_code(loader, module)

SourceFileLoader.get_code = get_changed_code
"""


def move_names(project, *names):
    (project.folder / "moved").mkdir(exist_ok=True)
    (project.folder / "moved/sitecustomize.py").write_text(SITECUSTOMIZE)
    path = filter(None, [str(project.folder / "moved"), os.environ.get("PYTHONPATH")])
    project.environment |= {"PYTHONPATH": os.pathsep.join(path), "MOVED_NAMES": "|".join(names)}
