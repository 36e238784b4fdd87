"""The front page's movable figure. Its curves are notebook 9's runs; the script only draws them."""

import csv
import json
from pathlib import Path

_HERE = Path(__file__).parent
_FRAGMENT = """\
<figure class="movable" id="movable">
<style>{style}</style>
<h2>Move the eigenvalues with the sliders</h2>
<div class="movable-controls">
<div><label for="movable-gap">gap 1 − λ₂</label>: <output></output>
<input type="range" id="movable-gap" min="0"></div>
<div><label for="movable-third">third eigenvalue λ₃</label>: <output></output>
<input type="range" id="movable-third" min="0"></div>
</div>
<svg role="img" aria-label="The residual of each method against the number of products. \
The list below gives the products that each needs."></svg>
<ul class="movable-key" aria-live="polite"></ul>
<noscript><p>This figure needs JavaScript. Notebook 9 has the same runs.</p></noscript>
<figcaption><b>What to see.</b> The matrix is diagonal and of order 50. It has the eigenvalues 1 and
λ₂, and 48 more that are spread evenly from λ₃ down to 0. The paper's Matrix 2 is twenty times as
large, so its counts differ from these even where λ₂ and λ₃ agree. The residual ‖Ax − λx‖ measures
how far a method is from an eigenpair, so the sooner a curve reaches the bottom, the cheaper its
method is. With λ₃ far behind λ₂, the paper's simple and augmented methods plunge. Bring λ₃ close,
and they tend to ripple, and to end up parallel to the grey line, which shrinks by the factor λ₃ in
each step. “Squared, with pause” is the variant of notebook 9. In a long run, each point is the
largest residual of a stretch of steps.</figcaption>
<script type="application/json">{data}</script>
<script>{script}</script>
</figure>
"""


def html(table: Path) -> str:
    """A fragment that holds its data, style and script, from the table of notebook 9."""
    with table.open(encoding="utf-8", newline="") as file:
        runs = [
            {
                "gap": float(row["gap"]),
                "third": float(row["third"]),
                "method": row["method"],
                "products": int(row["products"]),
                "right": row["right"] == "True",
                "stride": int(row["stride"]),
                "logs": [float(x) for x in row["log10_residuals"].split()],
            }
            for row in csv.DictReader(file)
        ]
    if not runs:
        raise ValueError(f"{table} holds no curves")
    fragment = _FRAGMENT.format(
        data=json.dumps(runs, separators=(",", ":")).replace("<", r"\u003c"),
        style=(_HERE / "movable.css").read_text(encoding="utf-8"),
        script=(_HERE / "movable.js").read_text(encoding="utf-8"),
    )
    # In Markdown, a blank line would end the block of HTML.
    return "".join(line for line in fragment.splitlines(keepends=True) if line.strip())
