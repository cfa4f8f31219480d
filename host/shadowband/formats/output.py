"""Writing results without ever damaging an input or leaving half a file."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from shadowband.errors import ShadowbandError


@contextmanager
def atomic_output(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` if, and only if, the block succeeds."""
    if path.is_dir():
        raise ShadowbandError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise ShadowbandError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if path.exists():
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise ShadowbandError(f"{path} is also an input and would be overwritten. Choose another name.")
        if not path.is_file():
            raise ShadowbandError(f"{path} is not a regular file. Give the name of a file to write.")
    target = path.resolve()
    scratch = target.with_name(f".{target.stem}.{os.getpid()}.part{target.suffix}")
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        if error.filename not in (None, str(scratch)):
            raise
        raise ShadowbandError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        scratch.unlink(missing_ok=True)
