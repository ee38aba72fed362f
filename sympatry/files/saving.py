"""`save`: a model or a result to a file, whole or not at all."""

from __future__ import annotations

import json
import os
import secrets
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sympatry.files import sbml
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.model import Model
from sympatry.symbolic.render import Report

REPORTS = {".txt": "text", ".md": "markdown", ".tex": "latex", ".json": "json", ".csv": "csv"}
DATASETS = (".csv", ".json", ".nc")
MODELS = (".model", *sbml.SUFFIXES)


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """The form follows the file's ending.

    A model is .model, or SBML as .xml. A dataset is .nc, .json or .csv, and records its model, values, seed and
    version; CSV has no place for them, so they go beside it, in `NAME.csv.json`. Other results are .txt, .md, .tex,
    .json or .csv.
    """
    target = check_path(path)
    suffix = target.suffix.lower()
    if isinstance(result, Model) and suffix in MODELS:
        from sympatry.files.sbml.writing import sbml_text

        _write_text(target, str(result) if suffix == ".model" else sbml_text(result))
    elif isinstance(result, Report) and suffix in REPORTS:
        _write_text(target, _report(result, suffix))
    elif hasattr(result, "data_vars") and suffix in DATASETS:
        _dataset(result, target)
    elif hasattr(getattr(result, "runs", None), "data_vars") and suffix == ".nc":
        _dataset(result.runs, target)
    else:
        endings = DATASETS if hasattr(result, "data_vars") else (*MODELS * isinstance(result, Model), *REPORTS)
        remedy = (
            f"End it in {', '.join(endings)}."
            if isinstance(result, Report) or endings is DATASETS
            else "Save a result."
        )
        raise SympatryError(f"a {type(result).__name__} cannot be saved as '{suffix}'", remedy, Place(str(path)))


def check_path(path: Any) -> Path:
    """What can be known before the work is done."""
    if not isinstance(path, str | os.PathLike):
        raise SympatryError(f"the path is a {type(path).__name__}", "Give the name of a file.")
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in (known := dict.fromkeys((*REPORTS, *DATASETS, *MODELS))):
        raise SympatryError("its ending names no form", f"Choose from {', '.join(known)}.", Place(str(path)))
    if not target.parent.is_dir() or target.is_dir():
        raise SympatryError("it is not a file in a folder that exists", "Choose another path.", Place(str(path)))
    return target


def _report(result: Report, suffix: str) -> str:
    if suffix != ".json":
        return getattr(result, f"to_{REPORTS[suffix]}")().rstrip("\n") + "\n"
    model = {"model": str(model)} if (model := getattr(result, "model", None)) is not None else {}
    return json.dumps({**result.to_dict(), **model, "sympatry": version("sympatry")}, indent=2, allow_nan=False) + "\n"


def _dataset(data: Any, target: Path) -> None:
    from sympatry.files.writing import record, write_csv, write_json

    def write(draft: Path) -> None:
        if target.suffix.lower() == ".nc":
            digits = {name: array.astype(str) for name, array in data.items() if array.dtype == object}
            data.assign(digits).to_netcdf(draft, engine="h5netcdf")
            return
        with draft.open("w", encoding="utf-8", newline="") as file:
            (write_csv if target.suffix.lower() == ".csv" else write_json)(data, file)

    _atomically(target, write)
    if target.suffix.lower() == ".csv":
        _write_text(target.with_name(f"{target.name}.json"), json.dumps(record(data), indent=2) + "\n")


def _write_text(target: Path, text: str) -> None:
    _atomically(target, lambda draft: draft.write_text(text, encoding="utf-8", newline=""))


def _atomically(target: Path, write: Callable[[Path], Any]) -> None:
    draft = target.with_name(f".{secrets.token_hex(6)}.draft")
    try:
        write(draft)
        os.replace(draft, target)
    except OSError as error:
        cause = f"cannot be written: {os.strerror(error.errno or 5).lower()}"
        raise SympatryError(cause, "Choose another path.", Place(str(target))) from None
    finally:
        draft.unlink(missing_ok=True)
