"""The ledger: its scoreboard, the verdicts that a run lists, and the files of each release."""

import csv
import io

import pytest

from scratch import in_git
from support.runner import summary
from support.runner.ledger import Ledger
from support.runner.report import write_report


def claim(id, verdict, kind="exact"):
    return {"id": id, "notebook": "01", "verdict": verdict, "kind": kind}


def test_times_and_missing_inputs_stand_apart():
    claims = [
        claim("same", "reproduced"),
        claim("real", "differs"),
        claim("time", "inconclusive", "timing"),
        claim("absent", "not-run"),
        claim("new", "reproduced"),
    ]
    ledger = Ledger(claims, [], {"01": {"conclusions": {"so": {"state": "lapsed"}}}})
    assert ledger.scoreboard()[-2:] == [
        ["all", "2", "0", "1", "1", "1"],
        ["of which timing", "0", "0", "0", "1", "0"],
    ]
    before = [claim(row["id"], "not-run" if row["id"] == "new" else "reproduced") for row in claims]
    text = summary.verdicts(ledger, Ledger(before, [], {}), ["01"])
    lines = text.partition("committed verdicts:\n")[2].splitlines()
    assert lines[::2] == [
        "  real: reproduced -> differs",
        "  01: so",
        "  time: reproduced -> inconclusive",
        "  new: reproduced",
        "  absent",
    ]


@pytest.mark.parametrize("release", ["d8940d5", "318a3ab", "91be3a4", "33c3d5c"])
def test_the_released_ledger_opens_whole(release, tmp_path):
    (tmp_path / "data").mkdir()
    names = ("claims.csv", "errata.csv", "runs.json")
    texts = {name: in_git(f"data/{name}", release) for name in names}
    for name, text in texts.items():
        (tmp_path / "data" / name).write_text(text, encoding="utf-8")
    ledger = Ledger.read(tmp_path)
    ledger.write(tmp_path)
    write_report(ledger, tmp_path / "docs", [])

    now = {name: (tmp_path / "data" / name).read_text(encoding="utf-8") for name in texts}
    assert now["runs.json"] == texts["runs.json"]
    for name in ("errata.csv", "claims.csv"):  # new columns come after the old ones
        old, new = (list(csv.reader(io.StringIO(t[name]))) for t in (texts, now))
        assert [row[: len(old[0])] for row in new] == old
    evidence = (tmp_path / "docs" / "claims.md").read_text(encoding="utf-8")
    assert [row[0] for row in old[1:] if f"`{row[0]}`" not in evidence] == []
