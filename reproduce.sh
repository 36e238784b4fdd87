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

# The newest Python 3.x for which every pin of the lock has a wheel. .ci/resolves checks both.
newest=14
newest_on_intel_mac=13

covered() {
  "$1" - "$newest" "$newest_on_intel_mac" 2>/dev/null <<'PYTHON'
import platform, sys, sysconfig
intel_mac = (sys.platform, platform.machine()) == ("darwin", "x86_64")
usual = sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED")
sys.exit(not (usual and (3, 11) <= sys.version_info[:2] <= (3, int(sys.argv[1 + intel_mac]))))
PYTHON
}

# The first interpreter that passes the given check.
first_python() {
  local base
  for base in ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11 python; do
    if "$1" "$base"; then echo "$base" && return; fi
  done
  return 1
}

base_python() {
  local range="CPython 3.11 to 3.$newest (to 3.$newest_on_intel_mac on an Intel Mac)"
  if [ -z "${PYTHON:-}" ]; then
    first_python covered ||
      fail "found no Python that requirements.lock covers: $range. Install one, or set PYTHON to one."
  elif suits "$PYTHON"; then
    covered "$PYTHON" ||
      echo "reproduce.sh: trying $PYTHON, though requirements.lock covers only $range." >&2
    echo "$PYTHON"
  else
    fail "PYTHON=$PYTHON does not run, or is older than 3.11. requirements.lock covers $range."
  fi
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

needs=(numpy scipy numba matplotlib pandas papermill ipykernel pooch skfem threadpoolctl tqdm mpmath
  myst_nb sphinx_book_theme latex2mathml)
case "${1:-}" in
  --test) needs+=(pytest ipywidgets) ;;
  --lab) needs+=(jupyterlab ipywidgets) ;;
  --python) ;;
  *)
    for word in "$@"; do
      if [ "$word" = --help ] || [ "$word" = -h ]; then
        python=$(first_python suits) || fail "needs Python 3.11 or newer; set PYTHON to one."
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
