"""Where uploads wait until a project copies them in."""

import re
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from filelock import FileLock, Timeout

from mainsight.errors import InputError
from mainsight.web.guard import LARGEST_UPLOAD

_MOST_KEPT_BYTES = 4 * LARGEST_UPLOAD
_SIDECARS = (".shx", ".prj", ".cpg", ".dbf", ".qix", ".sbn", ".sbx", ".xml")
_PREFIX, _LOCK = "mainsight-uploads-", "in_use.lock"
_SECONDS_TO_LOCK = 60


@contextmanager
def waiting_room() -> Iterator[Path]:
    """A temporary folder for one workbench's uploads."""
    _clear_abandoned()
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as room,
        FileLock(Path(room) / _LOCK),
    ):
        (uploads := Path(room) / "files").mkdir()
        yield uploads


def _clear_abandoned() -> None:
    """Closing its window kills a workbench before it can tidy up, and pipes' locations are sensitive."""
    for room in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(Timeout, OSError):
            if not room.is_symlink() and time.time() - room.stat().st_mtime > _SECONDS_TO_LOCK:
                with FileLock(room / _LOCK, timeout=0):
                    shutil.rmtree(room / "files", ignore_errors=True)
                shutil.rmtree(room)


async def stored(uploads: Path, files: Sequence[Any]) -> Path:
    kept = sorted(uploads.iterdir(), key=lambda folder: folder.stat().st_mtime)
    while (
        kept
        and sum(file.stat().st_size for folder in kept for file in folder.iterdir())
        > _MOST_KEPT_BYTES
    ):
        shutil.rmtree(kept.pop(0))
    folder, paths = Path(tempfile.mkdtemp(dir=uploads)), []
    for file in files:
        name = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", PureWindowsPath(file.name).name).strip(" .")[
            -120:
        ]
        paths.append(
            folder / (name if name and not PureWindowsPath(name).is_reserved() else f"file_{name}")
        )
        await file.save(paths[-1])
    main = [path for path in paths if path.suffix.lower() not in _SIDECARS] or paths
    if len(main) > 1:
        raise InputError(
            "several-files-uploaded", "Give one file here, or the parts of one Shapefile."
        )
    return main[0]
