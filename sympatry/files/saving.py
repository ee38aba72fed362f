"""`save`: a model or a result to a file, whole or not at all."""

from __future__ import annotations

import inspect
import json
import os
from pathlib import Path
from typing import Any

from sympatry._version import __version__
from sympatry.files import sbml
from sympatry.numeric import drafts
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.presentation.report import Report

REPORTS = {
    ".txt": "text",
    ".md": "markdown",
    ".tex": "latex",
    ".json": "json",
    ".csv": "csv",
    ".html": "html",
}
DATASETS = (".csv", ".json", ".nc")
MODELS = (".model", *sbml.SUFFIXES)


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a model or a result to a file, which appears whole or not at all.

    Parameters
    ----------
    result
        A model, or what an analysis gives.
    path
        A file in a folder that exists. Its ending chooses the form. A dataset is `.nc`, `.json` or
        `.csv`, and records its model, values, seed and version; CSV has no place for them, so they
        go beside it, in `NAME.csv.json`. Any other result is `.txt`, `.md`, `.tex` or `.json`, or
        `.csv` if it is a list. A model may also be `.model`, or SBML as `.xml`, and the runs of a
        `Competition` may be `.nc`. What `report` gives may be `.html`; as `.tex` or `.md`, its
        figures go beside it.

    Examples
    --------
    >>> model = sy.load("examples/sir.model")
    >>> sy.save(model.with_values(beta=0.25), "milder.model")
    >>> sy.load("milder.model").values["beta"]
    1/4
    """
    target = check_path(path)
    check_ending(target, type(result))
    suffix = target.suffix.lower()
    if not isinstance(result, Report):
        _dataset(result, target)
    elif suffix == ".nc":
        _dataset(result.runs, target)  # type: ignore[attr-defined]
    elif isinstance(result, Model) and suffix in MODELS:
        from sympatry.files.sbml.writing import sbml_text

        drafts.write_text(target, str(result) if suffix == ".model" else sbml_text(result))
    else:
        result, beside = result._saved_as(target.stem, suffix)
        for name, content in beside.items():
            with drafts.draft_of(target.with_name(name)) as draft:
                draft.write_bytes(content)
        drafts.write_text(target, _report(result, suffix))


def endings(kind: type) -> tuple[str, ...]:
    """Those that a result of this class can be saved under."""
    if not issubclass(kind, Report):
        return DATASETS if hasattr(kind, "data_vars") else ()
    has_form = {"csv": kind._has_records(), "html": hasattr(kind, "to_html")}
    reports = (ending for ending, form in REPORTS.items() if has_form.get(form, True))
    return (
        *MODELS * issubclass(kind, Model),
        *reports,
        *[".nc"] * ("runs" in inspect.get_annotations(kind)),
    )


def check_ending(target: Path, kind: type) -> None:
    if (suffix := target.suffix.lower()) not in (known := endings(kind)):
        remedy = (
            f"End it in {', '.join(known)}."
            if known
            else "Save a model, or what an analysis of it gives."
        )
        raise SympatryError(
            f"a {kind.__name__} cannot be saved as '{suffix}'", remedy, Place(str(target))
        )


def check_path(path: Any) -> Path:
    """What can be known before the work is done."""
    if not isinstance(path, str | os.PathLike):
        raise SympatryError(f"the path is a {type(path).__name__}", "Give the name of a file.")
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in (known := dict.fromkeys((*REPORTS, *DATASETS, *MODELS))):
        raise SympatryError(
            "its ending names no form", f"Choose from {', '.join(known)}.", Place(str(path))
        )
    if not target.parent.is_dir() or target.is_dir():
        raise SympatryError(
            "it is not a file in a folder that exists", "Choose another path.", Place(str(path))
        )
    return target


def _report(result: Report, suffix: str) -> str:
    if suffix != ".json":
        return getattr(result, f"to_{REPORTS[suffix]}")().rstrip("\n") + "\n"
    model = {"model": str(model)} if (model := getattr(result, "model", None)) is not None else {}
    return (
        json.dumps(
            {**result.to_dict(), **model, "sympatry": __version__}, indent=2, allow_nan=False
        )
        + "\n"
    )


def _dataset(data: Any, target: Path) -> None:
    from sympatry.files.writing import record, write_csv, write_json

    with drafts.draft_of(target) as draft:
        if target.suffix.lower() == ".nc":
            digits = {
                name: array.astype(str) for name, array in data.items() if array.dtype == object
            }
            data.assign(digits).to_netcdf(draft, engine="h5netcdf")
        else:
            with draft.open("w", encoding="utf-8", newline="") as file:
                (write_csv if target.suffix.lower() == ".csv" else write_json)(data, file)
    if target.suffix.lower() == ".csv":
        drafts.write_text(
            target.with_name(f"{target.name}.json"), json.dumps(record(data), indent=2) + "\n"
        )
