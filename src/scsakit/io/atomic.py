"""Outputs that appear whole or not at all."""

import os
import shutil
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scsakit.io.errors import FileError

_SECONDS_FOR_WRITERS = 0.25
_unfinished: set[Path] = set()
_lock = threading.RLock()


def is_zarr_store(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def check_output(path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Raise FileError now if `path` could not be written later."""
    path = Path(path)
    with _write_errors(path):
        _check_replaceable(path, overwrite)
        with _staging_folder(path.resolve()):
            pass


@contextmanager
def atomic_output(path: str | os.PathLike[str], *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a hidden path of the same name to write to, and move it to `path` on success."""
    path = Path(path)
    with _write_errors(path):
        _check_replaceable(path, overwrite)
        target = path.resolve()
        with _staging_folder(target) as folder:
            draft = folder / path.name
            yield draft
            _flush(draft)
            with _lock:
                # Someone else may have made the file while we worked.
                _check_replaceable(path, overwrite)
                _publish(draft, target)
        # Drafts of this output that a killed run left behind.
        shutil.rmtree(folder.parent, ignore_errors=True)


def abandon_outputs() -> None:
    """Delete every draft and let no other appear. Only for a process that is about to exit."""
    _lock.acquire()
    for folder in _unfinished:
        _remove(folder)


def _check_replaceable(path: Path, overwrite: bool) -> None:
    if not path.resolve().parent.is_dir():
        raise FileError(path, f"cannot be written (there is no folder {path.parent})")
    if not path.exists():
        return
    if not path.is_file() and not is_zarr_store(path):
        kind = "a folder" if path.is_dir() else "not a regular file"
        raise FileError(path, f"is {kind}, and will not be replaced")
    if not overwrite:
        raise FileError(path, "already exists; overwrite=True replaces it")
    if not os.access(path, os.W_OK):
        raise FileError(path, "is read-only")


@contextmanager
def _write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(path, f"cannot be written ({error.strerror or error})") from error


@contextmanager
def _staging_folder(target: Path) -> Iterator[Path]:
    # Beside the target, as a rename is atomic only within one file system.
    drafts = target.with_name(f".scsakit-{zlib.crc32(os.fsencode(target.name)):08x}.partial")
    with _lock:
        drafts.mkdir(exist_ok=True)
        folder = drafts / os.urandom(4).hex()
        _unfinished.add(folder)
    try:
        with _lock:
            folder.mkdir()
        yield folder
    finally:
        with _lock:
            _remove(folder)
            _unfinished.discard(folder)


def _remove(folder: Path) -> None:
    if any(folder.glob("*/*")):
        # Writers still at work on a store would make its folders anew: put a file in their way.
        with suppress(OSError):
            moved = folder.rename(folder.with_suffix(".stopped"))
            try:
                folder.touch()
                time.sleep(_SECONDS_FOR_WRITERS)
                folder.unlink()
            finally:
                shutil.rmtree(moved, ignore_errors=True)
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        folder.parent.rmdir()


def _flush(draft: Path) -> None:
    # Some file systems report a full disk only now.
    for file in filter(Path.is_file, draft.rglob("*") if draft.is_dir() else [draft]):
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())


def _publish(draft: Path, target: Path) -> None:
    if target.is_file() and draft.is_file():
        shutil.copymode(target, draft)
    elif target.exists():
        # A folder cannot be renamed over another.
        target.rename(draft.with_name(draft.name + ".replaced"))
    draft.replace(target)
