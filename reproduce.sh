#!/usr/bin/env bash
# Rebuilds every table and figure of the paper, setting up an environment first if need be.
# See ./reproduce.sh --help. Set PYTHON to choose the interpreter for a new environment.
set -euo pipefail
root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")" && pwd)

# Whether this interpreter is new enough and can find the given modules.
suits() {
  "$1" - "${@:2}" 2>/dev/null <<'PYTHON'
import importlib.util, sys
sys.exit(sys.version_info < (3, 11) or not all(map(importlib.util.find_spec, sys.argv[1:])))
PYTHON
}

create_environment() {
  local base
  for base in ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11 python ""; do
    [ -n "$base" ] || { echo "reproduce.sh: needs Python 3.11 or newer; set PYTHON to one." >&2; exit 1; }
    if suits "$base"; then break; fi
  done
  echo "Setting up $root/.venv from requirements.lock (once; it takes a minute or two)." >&2
  if ! { "$base" -m venv --clear "$root/.venv" &&
    "$python" -m pip install --quiet --requirement "$root/requirements.lock" &&
    "$python" -m pip install --quiet --no-deps --no-build-isolation --editable "$root"; } >&2; then
    echo "reproduce.sh: the set-up failed. It needs Python's venv module and a package index." >&2
    exit 1
  fi
  cp "$root/requirements.lock" "$stamp"
}

needs=(numpy scipy numba matplotlib pandas papermill nbconvert ipykernel pooch skfem threadpoolctl tqdm)
case "${1:-}" in
  --test) needs+=(pytest ipywidgets) ;;
  --lab) needs+=(jupyterlab ipywidgets) ;;
esac

active=${VIRTUAL_ENV:-${CONDA_PREFIX:-}}
if [ -n "$active" ] && ! [ "$active" -ef "$root/.venv" ] && suits "$active/bin/python" "${needs[@]}"; then
  python=$active/bin/python
else
  python=$root/.venv/bin/python
  stamp=$root/.venv/requirements.lock  # copied last, so an interrupted set-up is redone
  { cmp -s "$root/requirements.lock" "$stamp" && suits "$python"; } || create_environment
fi
PATH=$(dirname "$python"):$PATH
export PATH PYTHONPATH=$root:$root/notebooks${PYTHONPATH:+:$PYTHONPATH}

case "${1:-}" in
  --test) cd "$root" && exec "$python" -m pytest "${@:2}" ;;
  --lab) cd "$root" && exec "$python" -m jupyterlab \
    --LabApp.default_url=/lab/tree/notebooks/explorer.ipynb "${@:2}" ;;
  --python) exec "$python" "${@:2}" ;;
  *) exec "$python" -m support.runner "$@" ;;
esac
