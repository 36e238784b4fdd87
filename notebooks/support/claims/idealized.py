"""Notebook 1: the idealized iteration of Section 2, Theorem 1, and its proof."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import extrap

from .. import rules
from ..study import Between, Study
from ..text import joined
from ..theory import proof
from ..theory.components import rate as growth
from . import NOTHING_OPEN

_RATIOS = Between(0.501, 0.99)  # the theorem needs r > 1/2
_MIXES = Between(0.1, 10)
_TYPOS = {  # slips that leave a line without a value, so that it cannot be evaluated as printed
    "proof.inductive-weight": r"We read (3.27) with the $\varphi$ that its first term lacks, and "
    "the index $m+z$ there and in (3.29) as $J$.",
    "proof.inductive-iterate": r"We read (3.36) with the $\psi$ that it lacks.",
    "proof.next-residual": "We read the second left side of (3.13) as r less the quotient of "
    "(3.12), whose numerator has the exponent 2(m + 2) + 1.",
    "proof.section4": r"We read the Rayleigh quotient under (4.1) without its vectors $\phi_i$.",
}


def ideal(
    study: Study, found: NDArray, greedy: NDArray, third: NDArray, power: extrap.Result
) -> None:
    """The ψ-parts under γ = −rᵏ and after one step with γ = −r/(1 − r), and under that γ the part
    of an eigenvalue 0.5."""
    r, c, m = (study.parameters[name] for name in "rcm")
    k, weight = np.arange(1, len(found) + 1), -r / (1 - r)
    rate = abs(third[-1] / third[-21]) ** (1 / 20)
    history = power.history
    last = [error[-1] / error[-2] for error in (history.residual, 1 - history.eigenvalue)]
    with study.assuming(r=_RATIOS, c=_MIXES, m=Between(0, 100)):
        study.claim(
            "ideal.decay",
            r"With $\gamma=-r^k$, the second component decays with the exponent $1+2+\dots$",
            r"$cr^{m+1+\dots+(k+1)}$",
            rules.identity(found / (c * r ** (m + (k + 1) * (k + 2) / 2)) - 1),
            place="§2, formula (2.3)",
        )
        study.claim(
            "ideal.eliminates",
            r"$\gamma=-r/(1-r)$ removes the second component in one step",
            "0",
            rules.identity(greedy / (c * r**m)),
            place="§2, after formula (2.1)",
        )
        with study.assuming(r=Between(0.75, 0.99)):  # the paper speaks of r close to 1
            study.claim(
                "ideal.unstable",
                "That choice is unstable, the more so for $r$ near 1",
                "highly unstable",
                rules.Check(
                    f"a component with eigenvalue 0.5 grows {rate:.2f}-fold a step",
                    "growth above 1 a step, and a larger root when 1 − r is a tenth as large",
                    rate > 1 and growth(-weight, 0.5) < growth(10 / (1 - r) - 1, 0.5),
                ),
                place="§2, after formula (2.1)",
            )
        study.claim(
            "ideal.power-rate",
            "The power method gains a factor $r$ a step, and $r^2$ in a symmetric matrix's "
            "eigenvalue",
            "$r$ and $r^2$",
            rules.at_most(
                abs(np.divide(last, [r, r * r]) - 1), 1e-4, "relative error of the two factors"
            ),
            place="§1, first paragraph",
        )


def exponents(fits: pd.Series) -> rules.Check:
    measured = f"exponents {fits.min():.3f} to {fits.max():.3f}"
    rule = "for j ≤ 4, every fitted exponent of rᵐ rounds to 2.0"
    return rules.Check(measured, rule, (fits.round(1) == 2).all(), "exact")


def theorem(study: Study, fits: pd.DataFrame, by_step: pd.DataFrame, longest: pd.DataFrame) -> None:
    """``fits`` has the exponents of rᵐ for each r and c, and ``by_step`` the errors for each j.

    ``longest`` has those errors at r = 0.51 and c = m = 1.
    """
    with study.assuming(ratios=_RATIOS, mixes=_MIXES):
        study.claim(
            "theorem.gamma",
            r"For fixed $j$, $\gamma_{m+j}=-r^j(1+\varepsilon)$",
            r"$\varepsilon=O(r^{2(m-1)})$",
            exponents(fits["ε"]),
            place="§3, Theorem 1, formula (3.22)",
        )
        study.claim(
            "theorem.first",
            r"For fixed $j$, the $\varphi$-part of the iterate is $\lambda(1+\theta)$",
            r"$\theta=O(r^{2m+1})$",
            exponents(fits["θ"]),
            place="§3, Theorem 1, formula (3.22)",
        )
        study.claim(
            "theorem.second",
            r"For fixed $j$, its $\psi$-part is $\lambda r^{m+1+\dots+(j+1)}(1+\eta)$",
            r"$\eta=O(r^{2(m-1)})$",
            exponents(fits["η without c"]),
            place="§3, Theorem 1, formula (3.22)",
            corrected=exponents(fits["η"]),
            why="The statement omits the start's factor $c$, which the derivation carries.",
            searched="The theorem is stated for any $c$, and without the factor it needs $c=1$.",
        )
        study.erratum(
            "Theorem 1",
            "The error term omits $c$, the size of the start's second component.",
            "theorem.second",
            printed=r"$r^{m+\dots}\psi$",
            should_read=r"$cr^{m+\dots}\psi$",
        )
        if any(fits.c != 1):  # or else the omitted factor cannot show
            study.conclude(
                "result_theorem",
                "Theorem 1 holds for each fixed step, once an omitted factor is put back. It is "
                "stated for all steps, but its error is not uniform in the step.",
                abs(longest["η"].iloc[-1]) > 1,
                show=False,
                reinterpreted="theorem.second",
                reproduced="theorem.gamma theorem.first",
            )
    study.conclude(
        "on_uniformity",
        f"Nor is that error bounded over the steps: at m = 1 it is {longest['η'].iloc[-1]:.1e} at "
        f"j = {len(longest)}.",
        abs(longest["η"].iloc[-1]) > 1e3 * abs(longest["η"].iloc[:6]).max(),
    )
    r, c, m = (study.parameters[name] for name in "rcm")
    shown = by_step.iloc[np.unique(np.linspace(0, len(by_step) - 1, 5).astype(int))]
    study.conclude(
        "on_growth",
        f"The theorem does not say how its errors depend on $j$. At $r={r}$, $c={c:g}$ and "
        rf"$m={m}$, the relative error of the $\psi$-part is {joined(shown['η'], '.2g')} at "
        f"$j$ = {joined(shown.j)}."
        + " A negative error means that this part falls faster than predicted."
        * bool(shown["η"].iloc[-1] < 0),
    )


def small_m(study: Study, worst: pd.DataFrame) -> None:
    """The largest of each error over j ≤ 6, at r = 0.51 and c = 1, for each m from 1 on."""
    least, most = worst.iloc[0], worst.iloc[-1]
    evidence = (
        "At r = 0.51, c = 1 and m = 1, which meets it, the relative error of the second component "
        f"reaches {least['η']:.0f} within six steps; at m = {most.m:.0f} it reaches only "
        f"{most['η']:.1g}."
    )
    large = proof.least_m(0.51, 1) == least.m and least["η"] > 1 > most["η"]
    study.conclude(
        "on_small_m", f"The theorem's hypothesis does not make its errors small. {evidence}", large
    )


def closed_forms(study: Study, first_ratio: float, late: int, next_residual: float) -> None:
    """‖d_(m+1)‖/‖d_m‖ at the notebook's m, and ‖d_(m+2)‖ at m = ``late``."""
    r, c, m = (study.parameters[name] for name in "rcm")
    formula = r * (1 + c**2 * r ** (2 * m - 2)) / (1 + c**2 * r ** (2 * m))
    size = next_residual / (c * (1 - r))
    with study.assuming(r=_RATIOS, c=_MIXES, m=Between(1, np.log(1e-4) / np.log(r))):
        study.claim(
            "theorem.first-ratio",
            "The first ratio of residuals, in double precision",
            r"$r(1+c^2r^{2m-2})/(1+c^2r^{2m})$",
            rules.identity(first_ratio / formula - 1),
            place="§3, formula (3.4)",
        )
        study.claim(
            "theorem.residual",
            r"The leading term of $\Vert d_{m+2}\Vert$, in double precision",
            r"$\lambda c(1-r)r^{2(m+2)}$",
            rules.identity(size / r ** (2 * (late + 2)) - 1, 0.01),
            place="§3, formula (3.14)",
            corrected=rules.identity(size / r ** (late + 2) - 1, 0.01),
            why="The exponent is $m+2$. The ratio that the paper derives next uses the right one.",
            searched=NOTHING_OPEN,
        )


def all_hold(lines: pd.DataFrame, column: str) -> rules.Check:
    """Whether these formulas of `proof.check` hold in every case, "as printed" or "mended"."""
    good = lines[column] == lines.cases
    rule = (
        "in every case, each identity holds to 30 digits, each bound holds strictly, and each "
        "O-term falls at least like r²ᵐ"
    )
    return rules.Check(f"{good.sum()} of {len(lines)} hold", rule, good.all(), "exact")


def the_proof(study: Study, lines: pd.DataFrame) -> None:
    with study.assuming(proof_ratios=_RATIOS, proof_mixes=Between(0.01, 1000)):
        for step in proof.STEPS:
            own = lines[lines.step == step.key]
            wrong = own[own["as printed"] < own.cases].groupby("misprint", sort=False).formula
            literal = all_hold(own, "as printed")
            study.claim(
                step.key,
                step.title,
                f"{len(own)} formulas",
                literal,
                place=step.place,
                corrected=all_hold(own, "mended"),
                why=" ".join(f"{joined(f'({n})' for n in ns)}: {fix}." for fix, ns in wrong),
                note=_TYPOS.get(step.key, ""),
                searched="" if literal.holds else NOTHING_OPEN,
            )
        wrong = lines[(lines["as printed"] < lines.cases) & (lines.step != proof.STEPS[-1].key)]
        wrong = wrong[wrong.formula != proof.THEOREM]  # which has an erratum of its own
        bounds = lines[lines.kind == "bound"]
        sound = all_hold(lines, "mended").holds and all_hold(bounds, "as printed").holds
        study.conclude(
            "on_proof",
            f"We evaluated {len(lines)} formulas of the analysis in {proof.DIGITS} digits. "
            f"{(lines['as printed'] == lines.cases).sum()} hold as printed in every case, among "
            "them every explicit bound. The rest hold once a slip is mended, or a missing absolute "
            "value is supplied. That checks the formulas on examples, and not the argument.",
            sound,
        )
        if sound and len(wrong):
            study.erratum(
                "§3, the proof",
                f"At least {len(wrong)} lines have a slip or lack an absolute value, such as the "
                "exponent $2(m+2)$ for $m+2$ in (3.14).",
                "proof.next-residual",
                "misprint",
                printed=f"{len(wrong)} lines, such as $r^{{2(m+2)}}$ in (3.14)",
                should_read="there $r^{m+2}$",
            )
    study.erratum(
        "§1, the basic iteration",
        "The definition of $v_{k+1}$ has $u_{k+1}$ where it means $u_k$.",
        "Algorithm 2 has it right.",
        "misprint",
        printed="$v_{k+1}$ from $u_{k+1}$",
        should_read="from $u_k$",
    )


def weights(
    study: Study,
    estimates: Mapping[float, NDArray],
    counts: pd.DataFrame,
    crowded: extrap.Result | None = None,
) -> None:
    """For each r its estimates from a run, the products that the two choices of γ take, and a run
    of the simple method on Matrix 2."""
    searched, recovers = "", True
    if crowded is not None:
        late = crowded.history.gamma[crowded.iterations // 2 :]
        ratios = late[1:] / late[:-1]
        recovers = abs(ratios - 0.999).max() < 0.001
        searched = (
            "We judge it on two components, the theorem's case. On Matrix 2, where r = 0.999, the "
            f"ratio runs from {ratios.min():.3f} to {ratios.max():.3f} in the second half of the "
            f"run, and exceeds 1 in {np.mean(ratios > 1):.0%} of those steps."
        )
    worst = [abs(values / ratio - 1).max(initial=0) for ratio, values in estimates.items()]
    with study.assuming(ratios=_RATIOS):
        study.claim(
            "gamma.recovers-r",
            "The ratio of successive weights approximates $r$",
            "$r$",
            rules.at_most(worst, 0.01, "largest relative error, for r²ᵐ ≈ 0.001"),
            place="Abstract and §1, on recovering r",
            selected=not recovers,
            searched=searched,
        )
    apart = abs(counts.iloc[:, 2] / counts.iloc[:, 1] - 1)
    if "both right" in counts:
        apart = apart.where(counts["both right"], np.inf)
    study.claim(
        "gamma.alternative",
        "The weight from the update norms performs like that from the residuals",
        "essentially equivalent",
        rules.at_most(apart, 0.1, "relative difference in products"),
        place="§2, Remark 2",
    )


def introduction(study: Study, costs: pd.DataFrame, momentum: pd.Series) -> None:
    """The cost of a step of each extrapolation, and static momentum's products by β/(λ₂²/4)."""
    study.claim(
        "cost.two-vectors",
        "A step needs two more stored vectors than the power method's, and no further product",
        "two additional vectors",
        two_vectors(costs),
        place="§1, third paragraph",
    )
    study.claim(
        "momentum.best-beta",
        "The best β of static momentum is λ₂²/4",
        "the ideal value",
        best_at_one(momentum),
        place="§1, the paragraph on momentum",
        note="The paper cites this result. We try it on the matrix of Table 1.",
    )


def small_gaps(study: Study, savings: pd.DataFrame) -> None:
    """The power method's products over each extrapolation's, for gaps in descending order."""
    study.claim(
        "savings.small-gap",
        "The methods are particularly effective if the gap is small",
        "particularly effective",
        rules.Check(
            f"at gaps of {joined(savings.index, 'g')}, the power method takes "
            + "; ".join(
                f"{joined(savings[k], '.1f')} times the {k} method's products" for k in savings
            ),
            "for both methods that factor is above 1, and grows as the gap shrinks",
            (savings > 1).all(axis=None) and (savings.diff().iloc[1:] > 0).all(axis=None),
        ),
        place="Abstract and §6, on small gaps",
        note="At the paper's usual tolerance of 1e-7. Notebook 9 shows that on a crowded spectrum "
        "the gain fades at tighter ones.",
    )
    study.conclude(
        "result_gaps",
        "The methods need no further product, and save the more the smaller the gap is.",
        show=False,
        reproduced="savings.small-gap cost.two-vectors",
    )


def two_vectors(costs: pd.DataFrame) -> rules.Check:
    products, error = costs["products a step"].max(), costs.error.max()
    return rules.Check(
        f"{products:g} product a step; redone from two more vectors, steps differ by {error:.0e}",
        "one product a step, and each step can be redone to 1e-12 from the iterate, the weight, "
        "and the previous unit vector and product",
        products == 1 and error <= 1e-12,
    )


def best_at_one(products: pd.Series) -> rules.Check:
    measured = ", ".join(f"{count} at {factor:g}" for factor, count in products.items())
    rule = "of these multiples of λ₂²/4, the multiple 1 takes the fewest products"
    return rules.Check(f"products: {measured}", rule, products.idxmin() == 1)
