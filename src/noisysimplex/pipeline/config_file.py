"""Which config.yaml Snakemake loads. Its own errors would name neither the line nor the cause."""

import atexit
from pathlib import Path
from tempfile import NamedTemporaryFile

from noisysimplex.pipeline.terminal import plain_errors
from noisysimplex.study.config.text import checked_text


def config_file(beside_snakefile: object) -> str:
    """The one in the working folder, if there is one. Snakemake reads only UTF-8, so a file in
    another encoding is given to it as a copy.
    """
    path = Path("config.yaml")
    if not path.exists():
        path = Path(str(beside_snakefile), path)
    with plain_errors():
        content = checked_text(path).encode()
    if content == path.read_bytes():
        return str(path)
    with NamedTemporaryFile(prefix="config-", suffix=".yaml", delete=False) as copy:
        copy.write(content)
    atexit.register(Path(copy.name).unlink, missing_ok=True)
    return copy.name
