"""What a `Study` shows in its notebook, as Markdown for Jupyter, GitHub and the site."""

import io
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from IPython.display import display
from PIL import Image

from . import places
from . import text as tables

Claim = Mapping[str, str]


def say(text: str, **metadata: Any) -> None:
    """Show Markdown. The runner reads the metadata: ``claims`` shown, or ``files`` to link to."""
    display({"text/markdown": text}, metadata=metadata, raw=True)


def picture(path: Path, alt: str) -> None:
    small = io.BytesIO()  # a palette keeps the executed notebooks light
    with Image.open(path) as image:
        image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(small, "png")
    data = {"image/png": small.getvalue(), "text/plain": alt}
    display(data, metadata={"image/png": {"width": 770, "alt": alt}}, raw=True)


def folded(summary: str, text: str) -> str:
    return f"<details><summary>{summary}</summary>\n\n{text}\n\n</details>"


def qualified(claim: Claim) -> str:
    """The verdict, with its basis where that weakens it."""
    basis = claim.get("basis")
    return claim["verdict"] + (f" ({basis})" if basis in ("selected", "weak") else "")


def tally(claims: Sequence[Claim]) -> str:
    counts = Counter(map(qualified, claims))
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())


def verdicts(claims: Sequence[Claim]) -> None:
    """A table behind one line. Each verdict links to its rule and evidence."""
    table = [["the paper's claim", "paper", "measured", "verdict"]]
    notes: dict[str, int] = {}
    for claim in claims:
        word = f"[**{qualified(claim)}**](../docs/claims.md#{places.anchor(claim['id'])})"
        own = [claim[part] for part in ("note", "searched") if claim[part]]
        if numbers := sorted(notes.setdefault(note, len(notes) + 1) for note in own):
            word += f" (note{'s' * (len(numbers) > 1)}&nbsp;{','.join(map(str, numbers))})"
        table.append([claim["claim"], claim["paper"], claim["measured"], word])
    listed = "\n".join(f"{number}. {note}" for note, number in notes.items())
    text = folded(f"Verdicts: {tally(claims)}", f"{tables.markdown(table)}\n\n{listed}".strip())
    say(text, claims=[claim["id"] for claim in claims])
