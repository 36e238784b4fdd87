"""A run beside the committed results: which files moved, why, and whether that is all it takes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import settings
from . import committed, moves
from .committed import Committed
from .ledger import REPORT_FILES, SHARED_FILES, TIMED_FILES, Ledger
from .moves import Move, Side

# The parts of a machine's record that decide how it rounds, apart from the packages' versions.
_ARITHMETIC = {
    "system": "another system",
    "blas": "other BLAS kernels",
    "numpy_loops": "other loops of NumPy",
    "numba_target": "another target of numba",
    "libc": "another C library",
}
_CAUSES = {"rounding": "rounding", "timing": "timing", "matrices": "the other set of matrices"}


@dataclass
class Part:
    """One notebook's results."""

    name: str
    fresh: bool  # they are this run's
    lacked: Sequence[str]  # the matrices for want of which a run left them as they were
    machines: tuple[Mapping[str, Any], Mapping[str, Any]]  # the committed run's, and this one's
    differences: list[str]  # between the two runs: what may have moved a result
    moves: list[Move]
    files: dict[str, str]  # those that changed, each with its cause, as in a Move

    @property
    def causes(self) -> set[str]:
        found = {move.cause for move in self.moves} | set(self.files.values())
        return found | ({"matrices"} if self.lacked else set())

    @property
    def outcome(self) -> str:
        return _outcome(self.causes)


@dataclass
class Comparison:
    ours: Committed
    root: Path
    ledger: Ledger  # that of the root
    parts: list[Part]
    report: list[str]  # its files that changed
    edits: dict[str, str]

    @property
    def own(self) -> list[Part]:
        return [part for part in self.parts if part.fresh]

    @property
    def outcome(self) -> str:
        causes = {cause for part in self.own for cause in part.causes}
        # The report quotes all notebooks, so whatever changed one of them may have changed it.
        if self.report and not any(part.causes for part in self.parts):
            causes.add("")
        return _outcome(causes)

    @property
    def moved(self) -> list[str]:
        """The names of the tables, figures and other files of this run that changed."""
        files = [file for part in self.own for file in part.files] + self.report
        return list(dict.fromkeys(_name(file) for file in files))

    @property
    def likely_causes(self) -> list[str]:
        if self.outcome == _outcome(()):
            return []
        found = [text for part in self.own for text in part.differences]
        if not any(part.causes for part in self.parts):
            found.append("other templates or another robustness record than our report had")
        if self.edits:
            found.append(f"local edits to {', '.join(self.edits)}")
        return list(dict.fromkeys(found))


def compare(ours: Committed, root: Path, fresh: Collection[str]) -> Comparison:
    """The notebooks in ``fresh`` have just saved their results in ``root``."""
    ledger, known = Ledger.read(root), settings.names(root)
    parts = [
        _part(settings.load(name, root), name in fresh, ours, root, ledger)
        for name in ledger.runs
        if name in known
    ]
    results = {*ours.ledger.files(), *ledger.files(), *SHARED_FILES}
    edits = committed.edits(root, results) if ours.commit else {}
    report = [name for name in REPORT_FILES if _read(ours.folder / name) != _read(root / name)]
    return Comparison(ours, root, ledger, parts, report, edits)


def _part(own: settings.Settings, fresh: bool, ours: Committed, root: Path, ledger: Ledger) -> Part:
    old, new = _side(ours.folder, ours.ledger, own.name), _side(root, ledger, own.name)
    cause, differences = _differences(old.run, new.run)
    found = moves.findings(old, new, cause) + moves.numbers(old, new, cause, own.rounding)
    files = {}
    for name in sorted({*ours.ledger.files(own.name), *ledger.files(own.name)} - set(TIMED_FILES)):
        before, after = _read(ours.folder / name), _read(root / name)
        if before != after:  # rounding can change a file, but neither add nor remove one
            files[name] = "" if cause == "rounding" and None in (before, after) else cause
    before_rows, after_rows = (
        [row for row in side.claims if row["kind"] != "timing"] for side in (old, new)
    )
    files |= {"data/claims.csv": cause} if before_rows != after_rows else {}
    files |= {"data/errata.csv": cause} if old.errata != new.errata else {}
    machines = old.run.get("machine", {}), new.run["machine"]
    return Part(own.name, fresh, new.run.get("kept", ()), machines, differences, found, files)


def _side(folder: Path, ledger: Ledger, notebook: str) -> Side:
    claims, errata = (
        [row for row in rows if row["notebook"] == notebook]
        for rows in (ledger.claims, ledger.errata)
    )
    return Side(folder, claims, errata, ledger.runs.get(notebook, {}))


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> tuple[str, list[str]]:
    """The cause that `moves` may admit between two runs, and a phrase for each difference."""
    if not old:
        return "", ["a notebook that has no committed results"]
    was, now = old["machine"], new["machine"]
    labels = _ARITHMETIC | {name: f"another version of {name}" for name in now["versions"]}
    was, now = was | was["versions"], now | now["versions"]
    arithmetic = [
        f"{label} ({described(now[key])}; ours: {described(was[key])})"
        for key, label in labels.items()
        if key in was and key in now and was[key] != now[key]
    ]
    edited = old.get("code") != new.get("code")
    # With the same kernels the processor should not matter, so it is the last suspect.
    if not arithmetic and not edited and was["processor"] != now["processor"]:
        arithmetic = [f"another processor ({now['processor']}; ours: {was['processor']})"]
    had, has = old.get("matrices", {}), new.get("matrices", {})
    matrices = [
        f"the matrix {name}, which {_holder(name in has, name in had)}"
        for name in had | has
        if had.get(name) != has.get(name)
    ]
    code = ["other code than that which made the committed results"] * edited
    return (
        "matrices" if matrices else "rounding" if arithmetic else "",
        matrices + arithmetic + code,
    )


def _holder(this_run: bool, ours: bool) -> str:
    if this_run and ours:
        return "is another file than ours"
    return "this run had and ours lacked" if this_run else "ours had and this run lacked"


def described(value: Any) -> str:
    """An entry of a machine's record."""
    return ", ".join(value) if isinstance(value, list) else str(value)


def _outcome(causes: Iterable[str]) -> str:
    if "" in (causes := set(causes)):
        return "different beyond what rounding or timing explains"
    if not causes:
        return "identical, apart from measured times and the record of the run"
    named = [text for cause, text in _CAUSES.items() if cause in causes]
    return f"different, as {' and '.join(named)} explain{'s' * (len(named) == 1)}"


def _read(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _name(file: str) -> str:
    """One name for a figure's two files, and for a table's."""
    path = Path(file)
    if file in (*SHARED_FILES, *REPORT_FILES) or path.suffix == ".ipynb":
        return path.name
    return f"{'figure' if path.parts[0] == 'figures' else 'table'} {path.stem}"
