"""Expand input sources (files, folders and glob patterns) to the files that they refer to."""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from rqprice.errors import InputError, log
from rqprice.files.reading import Source
from rqprice.files.sheets import Chunk, Sheet

Sales = Source | Sequence[Source]
SUFFIXES = ".csv .tsv .txt .xlsx .xls .ods .parquet .pq .json .jsonl .ndjson".split()


def files_of(sources: Iterable[Source]) -> list[tuple[Source, dict[str, str]]]:
    """Expand `sources` to distinct files, each paired with its Hive-style partition columns.

    For example, `store=7/part-0.parquet` has the columns {"store": "7"}. In-memory tables are
    passed through with no such columns.
    """
    found: dict[object, tuple[Source, dict[str, str]]] = {}
    for each in sources:
        if isinstance(each, str | os.PathLike):
            for path, columns in _expanded(Path(each)):
                found.setdefault(path.resolve(), (path, columns))
        else:
            found[id(each)] = each, {}
    if not found:
        raise InputError("no sales history is given; name a file, a folder or a pattern")
    return list(found.values())


def paths_of(sources: Iterable[Source]) -> list[Path]:
    """Return the paths that `sources` expand to, so that outputs can avoid overwriting them."""
    named = (Path(each) for each in sources if isinstance(each, str | os.PathLike))
    return [path for each in named for path, _ in _expanded(each, quietly=True)]


def existing_paths_of(sources: Iterable[Source]) -> list[Path]:
    """Return the existing files that `sources` expand to, ignoring sources that match nothing."""
    found = []
    for source in sources:
        with suppress(InputError):
            found += paths_of([source])
    return [path for path in found if path.exists()]


def path_from(folder: Path, source: Path) -> str:
    """Return the path to `source` as written in a shop file in `folder`: relative if possible.

    Symbolic links are resolved where necessary, because `..` leads to the parent of a link's
    target.
    """
    real = source.parent.resolve() / source.name
    try:
        relative = Path(os.path.relpath(source, folder))
        if (folder / relative).resolve() != source.resolve():
            relative = Path(os.path.relpath(real, folder.resolve()))
    except ValueError:  # On Windows, no relative path leads to another drive.
        return real.as_posix()
    return relative.as_posix()


def source_named_in(shop_file: Path, name: str) -> Path:
    """Return the path of the source `name`, which is relative to the shop file's folder.

    If the shop file is a symbolic link, a source that exists beside the link's target is preferred.
    """
    beside_link = shop_file.parent / name
    if shop_file.is_symlink():
        beside_target = shop_file.resolve().parent / name
        if existing_paths_of([beside_target]):
            return beside_target
    return beside_link


def with_columns(sheet: Sheet, columns: dict[str, str]) -> Sheet:
    """Return `sheet` with a constant column added for each header in `columns` that it lacks."""
    if not (new := {name: x for name, x in columns.items() if name not in sheet.headers}):
        return sheet

    def widened(chunk: Chunk) -> Chunk:
        table = chunk.table
        for name, value in new.items():
            table = table.append_column(name, pa.repeat(value, len(chunk)))
        return replace(chunk, table=table)

    parts = (partial(lambda part: widened(part()), part) for part in sheet.parts)
    return replace(sheet, headers=[*sheet.headers, *new], parts=parts)


def _expanded(path: Path, quietly: bool = False) -> Iterator[tuple[Path, dict[str, str]]]:
    if not path.exists() and any(mark in str(path) for mark in "*?["):
        folder = next(each for each in path.parents if each.exists() or each == each.parent)
        pattern = Path(glob.escape(str(folder)), path.relative_to(folder))
        if not (matches := sorted(glob.glob(str(pattern), recursive=True))):  # noqa: PTH207
            raise InputError(f"{path}: no file matches this pattern")
        for match in matches:
            yield from _expanded(Path(match), quietly)
    elif path.is_dir():
        # Skip hidden and temporary files, such as checksums, _SUCCESS markers and Excel locks.
        inside = (each for each in sorted(path.rglob("*")) if each.is_file())
        files = [x for x in inside if all(p[0] not in "._~" for p in x.relative_to(path).parts)]
        others = [each.name for each in files if each.suffix.lower() not in SUFFIXES]
        if others and not quietly:
            log.warning(
                f"{path}: skipped files that are not in a supported table format: "
                f"{', '.join(others[:5])}."
            )
        if len(others) == len(files):
            raise InputError(f"{path}: holds no CSV, TSV, XLSX, XLS, ODS, Parquet or JSON file")
        yield from ((each, _partitions(each)) for each in files if each.suffix.lower() in SUFFIXES)
    else:
        yield path, _partitions(path)


def _partitions(path: Path) -> dict[str, str]:
    found = {}
    for folder in path.parents:
        name, sign, value = folder.name.partition("=")
        if not (name and sign):
            break
        found[unquote(name)] = "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
    return found
