#!/usr/bin/env bash
# Rebuilds every table and figure of the paper, setting up an environment first if need be.
# See ./reproduce.sh --help. Set PYTHON to choose the interpreter for a new environment.
set -euo pipefail
unset CDPATH

fail() {
  echo "reproduce.sh: $1" >&2
  exit 1
}

# Links are followed one by one, because not every readlink has -f.
script=${BASH_SOURCE[0]}
while [ -L "$script" ]; do
  link=$(readlink "$script")
  case $link in /*) script=$link ;; *) script=$(dirname "$script")/$link ;; esac
done
root=$(cd -P "$(dirname "$script")" && pwd)
[ -f "$root/notebooks/support/runner/__main__.py" ] || fail "$root is not a copy of extrap."
export PYTHONPATH=$root:$root/notebooks${PYTHONPATH:+:$PYTHONPATH}

# Whether this interpreter is new enough and can find the given modules.
suits() {
  "$1" - "${@:2}" 2>/dev/null <<'PYTHON'
import importlib.util, sys
sys.exit(sys.version_info < (3, 11) or not all(map(importlib.util.find_spec, sys.argv[1:])))
PYTHON
}

base_python() {
  local base
  for base in ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11 python; do
    if suits "$base"; then echo "$base" && return; fi
  done
  fail "needs Python 3.11 or newer; set PYTHON to one."
}

# The folder for the environment: one that bears this script's mark, or else one that is free.
mark=made-by-reproduce.sh
own_folder() {
  local folder folders=("$root/.venv" "$root/.venv-extrap")
  for folder in "${folders[@]}"; do
    if [ -f "$folder/$mark" ]; then echo "$folder" && return; fi
  done
  for folder in "${folders[@]}"; do
    if ! [ -e "$folder" ] && ! [ -L "$folder" ]; then echo "$folder" && return; fi
  done
  fail "it made neither ${folders[0]} nor ${folders[1]}, and leaves both alone. Move one away."
}

create_environment() {
  local base
  base=$(base_python)
  echo "Setting up $own from requirements.lock (once; it takes a minute or two)." >&2
  mkdir -p "$own"
  echo "reproduce.sh made this folder, and empties it when requirements.lock changes." >"$own/$mark"
  find "$own/" -mindepth 1 -maxdepth 1 ! -name "$mark" -exec rm -rf {} +
  { "$base" -m venv "$own" &&
    "$python" -m pip install --quiet --requirement "$root/requirements.lock" &&
    "$python" -m pip install --quiet --no-deps --no-build-isolation --editable "$root"; } >&2 ||
    fail "the set-up failed. It needs Python's venv module and a package index."
  cp "$root/requirements.lock" "$own"  # last, so that an interrupted set-up is redone
}

needs=(numpy scipy numba matplotlib pandas papermill nbconvert ipykernel pooch skfem threadpoolctl tqdm)
case "${1:-}" in
  --test) needs+=(pytest ipywidgets) ;;
  --lab) needs+=(jupyterlab ipywidgets) ;;
  --python) ;;
  *)
    for word in "$@"; do
      if [ "$word" = --help ] || [ "$word" = -h ]; then
        python=$(base_python)
        exec "$python" -B -m support.runner --help
      fi
    done
    ;;
esac

active=${VIRTUAL_ENV:-${CONDA_PREFIX:-}}
if [ -n "$active" ] && ! [ "$active/$mark" -ef "$root/$(basename "$active")/$mark" ] &&
  suits "$active/bin/python" "${needs[@]}"; then
  python=$active/bin/python
else
  own=$(own_folder)
  python=$own/bin/python
  { cmp -s "$root/requirements.lock" "$own/requirements.lock" && suits "$python"; } || create_environment
fi
PATH=$(dirname "$python"):$PATH

case "${1:-}" in
  --test) cd "$root" && exec "$python" -m pytest "${@:2}" ;;
  --lab) cd "$root" && exec "$python" -m jupyterlab \
    --LabApp.default_url=/lab/tree/notebooks/explorer.ipynb "${@:2}" ;;
  --python) exec "$python" "${@:2}" ;;
  *) exec "$python" -m support.runner "$@" ;;
esac
