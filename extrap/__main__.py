"""``python -m extrap FILE``: the arguments and exit codes. Nothing heavy loads before parsing."""

import argparse
import re
import sys
from pathlib import Path


def _shift(text: str) -> complex:
    try:
        return complex(re.sub(r"i$", "j", text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 2.5 or 1+2j") from None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m extrap",
        description="Find and check the dominant eigenpairs of the matrix in FILE: Matrix Market, "
        "Harwell-Boeing, .mat, Octave, .npy, .npz, CSV, TSV or plain text, each also in gzip, "
        "bzip2, xz, zip or tar.",
        epilog="Exit status: 0 converged, 1 not converged, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("file", type=Path, metavar="FILE")

    add = parser.add_argument_group("input").add_argument
    add("--name", help="which matrix, if FILE holds several")
    add("--mass", type=Path, metavar="FILE", help="M, for Ax = lambda Mx")
    add("--mass-name", metavar="NAME", help="which matrix is M, if its file holds several")
    add("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ',', for a text table")
    add("--x0", type=Path, metavar="FILE", help="a hint: one vector or k, as from --vector")
    add("--trust-x0", action="store_true", help="start from --x0 as it is")

    add = parser.add_argument_group("solver").add_argument
    add("-k", type=int, default=1, help="how many eigenpairs (default 1)")
    add("--which", type=str.upper, choices=("LM", "SM", "LA", "SA", "LR", "SR"), default="LM",
        help="largest (default) or smallest magnitude; largest or smallest real part")  # fmt: skip
    add("--sigma", type=_shift, help="find the eigenvalue nearest this number")
    add("--rtol", type=float, help="relative residual (default 1e-10; 1e-5 in single precision)")
    add("--maxiter", type=int, help="the most steps")
    add("--method", choices=("auto", "power", "simple", "augmented", "momentum"), default="auto")
    add("--hermitian", action=argparse.BooleanOptionalAction, help="default: find out")
    add("--memory", type=float, default=2**28, metavar="BYTES", help="for the basis (256 MiB)")
    add("--seed", type=int, default=0, help="of the random start")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--vector", type=Path, metavar="OUT", help="save the vectors: .npy, .mtx, .mat or text")
    add("--plot", type=Path, metavar="OUT", help="save the residual history: .png, .pdf, .svg")
    add("--compare", action="store_true", help="also run the paper's three methods and SciPy")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal")
    return parser


def main(arguments: list[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if "--sigma" in words[:-1]:  # argparse would take -1e-3 for an option
        at = words.index("--sigma")
        words[at : at + 2] = ["=".join(words[at : at + 2])]
    options = _parser().parse_args(words)
    try:
        from ._command.run import run

        return 0 if run(options) else 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        message = "the problem does not fit in memory"
    except (ValueError, TypeError, ImportError) as error:
        message = str(error)
    print(f"error: {message}", file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
