"""What a result came from: the version, the hashes of its inputs, and the decisions behind it."""

import hashlib
import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mainsight.formats.files.decoding import check_file, reading
from mainsight.formats.files.folders import files_of, is_pattern
from mainsight.formats.writers.output import check_destination, replacing, write_json
from mainsight.version import VERSION

PROVENANCE_FILE = "provenance.json"


def file_hash(file: Path) -> str:
    check_file(file)
    with reading(file), file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def provenance(inputs: Iterable[Path], decisions: Mapping[str, Any]) -> dict[str, Any]:
    """Files go by their names alone, so that neither a move nor a new copy counts as a change."""
    hashes = [{"file": file.name, "sha256": file_hash(file)} for file in _files(inputs)]
    return {"mainsight_version": VERSION, "inputs": hashes, "decisions": _as_json(decisions)}


def _files(inputs: Iterable[Path | tuple[Path, ...]]) -> list[Path]:
    """The command line gives several files of breaks as a tuple."""
    files = []
    for given in dict.fromkeys(inputs):
        for source in given if isinstance(given, tuple) else [given]:
            if not is_pattern(source):
                check_file(source)
            files += files_of(source)
    return files


def fingerprint(record: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()


def write_provenance(record: Mapping[str, Any], folder: Path) -> None:
    """With the hash of each file that is in the folder now."""
    files = {file.name: file_hash(file) for file in sorted(folder.iterdir()) if file.is_file()}
    write_json({**record, "files": files}, folder / PROVENANCE_FILE)


@contextmanager
def recorded_results(
    folder: Path, names: Collection[str], inputs: Collection[Path], decisions: Mapping[str, Any]
) -> Iterator[Path]:
    """For a command: a scratch folder that replaces these results whole, with their record."""
    check_destination(folder, names, _files(inputs))
    record = provenance(inputs, decisions)
    made = not folder.exists()
    try:
        with replacing(folder, outdated=names) as scratch:
            yield scratch
            write_provenance(record, scratch)
    finally:
        if made:
            with suppress(OSError):
                folder.rmdir()


def read_provenance(folder: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """The record and the files' hashes, or nothing if it is missing or damaged."""
    try:
        record = json.loads((folder / PROVENANCE_FILE).read_bytes())
        files = dict(record.pop("files"))
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return {}, {}
    return record, {name: digest for name, digest in files.items() if Path(name).name == name}


def _as_json(value: Any) -> Any:
    return json.loads(
        json.dumps(value, default=lambda each: each.name if isinstance(each, Path) else str(each))
    )
