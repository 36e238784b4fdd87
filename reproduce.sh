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

# The user's settings for Python, its libraries and the locale must change neither the set-up nor a
# result. Proxies and certificates still apply. --python and --lab start the user's own work, and
# get these settings back.
own_settings=()
for name in $(compgen -e); do
  case $name in
    PYTHON) ;;
    PYTHONHOME) unset "$name" ;; # it would point any environment at another Python's library
    PYTHON* | PYTEST_* | LANG | LANGUAGE | LC_* | MPL* | MATPLOTLIBRC | IPY* | JUPYTER* | PANDAS_*)
      own_settings+=("$name=${!name}")
      unset "$name"
      ;;
  esac
done
isolation=(LC_ALL=C PYTHONUTF8=1 PYTHONNOUSERSITE=1 PYTHONSAFEPATH=1 MATPLOTLIBRC=/dev/null)
export "${isolation[@]}"

as_the_user() {
  unset "${isolation[@]%%=*}"
  [ ${#own_settings[@]} = 0 ] || export "${own_settings[@]}" 2>/dev/null
  export PYTHONPATH=$root:$root/notebooks${PYTHONPATH:+:$PYTHONPATH}
}

# Runs the module $1 with the arguments in `words`; further arguments are Python's own options.
# notebooks/ comes last on the path, so that a file of the user's there hides no library.
run_module() {
  exec "$python" "${@:2}" -c "import runpy, sys
root = sys.argv.pop(1)
sys.path[:] = [root, *sys.path, root + '/notebooks']
runpy.run_module('$1', run_name='__main__', alter_sys=True)" "$root" ${words[@]+"${words[@]}"}
}
words=("$@")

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

# Of the user's settings for pip, keep only those that say how to reach a package index.
keep_the_index() {
  local keys='index.url|extra.index.url|no.index|find.links|proxy|trusted.host|cert|client.cert'
  keys+='|keyring.provider|timeout|default.timeout|retries|cache.dir|no.cache.dir'
  local listed section name value
  # Each of these settings would shorten or change the list.
  listed=$(PIP_QUIET=0 PIP_VERBOSE=0 PIP_USER=0 PIP_GLOBAL=0 PIP_SITE=0 PIP_PYTHON=$python \
    "$python" -m pip config list) || return
  unset $(compgen -e PIP_)
  export PIP_CONFIG_FILE=/dev/null PIP_DISABLE_PIP_VERSION_CHECK=1
  for section in global install :env:; do # a later one overrides, as in pip
    while read -r name value; do
      export "PIP_$(echo "$name" | tr a-z- A-Z_)=$value"
    done < <(echo "$listed" | sed -nE -e 's/\\n/ /g' -e "s/^$section\.($keys)=['\"](.+)['\"]\$/\1 \2/p")
  done
}

# Runs a command, with a line every 20 seconds until it ends.
patiently() {
  local status=0 ticker
  (while sleep 20 >/dev/null 2>&1 && kill -0 $$ 2>/dev/null; do echo "      still installing"; done) &
  ticker=$!
  "$@" || status=$?
  # Without the wait, bash 3.2 would announce the ticker's end later, with its source.
  { kill "$ticker" && wait "$ticker"; } 2>/dev/null || true
  return $status
}

create_environment() (
  exec >&2
  base=$(base_python) || exit
  suits "$base" venv ensurepip ||
    fail "$base lacks the module ensurepip. On Debian and Ubuntu, install python3-venv."
  echo "Setting up $own from requirements.lock (once; it takes a minute or two)."
  { mkdir -p "$own" &&
    echo "reproduce.sh made this folder, and empties it when requirements.lock changes." >"$own/$mark" &&
    find "$own/" -mindepth 1 -maxdepth 1 ! -name "$mark" -exec rm -rf {} +; } ||
    fail "cannot write to $own."
  "$base" -m venv "$own" || fail "$base could not make an environment; its message is above."
  keep_the_index || fail "pip cannot read its settings; its message is above."
  { patiently "$python" -m pip install --quiet --no-deps --requirement "$root/requirements.lock" &&
    "$python" -m pip install --quiet --no-deps --no-build-isolation --editable "$root"; } ||
    fail "pip could not install the packages; its message is above. It needs a package index, and 1.5 GB."
  cp "$root/requirements.lock" "$own" # last, so that an interrupted set-up is redone
)

needs=(numpy scipy numba matplotlib pandas papermill ipykernel skfem threadpoolctl tqdm mpmath
  myst_nb sphinx_book_theme latex2mathml bs4 filelock joblib psutil tenacity truststore)
case "${1:-}" in
  --test) needs+=(pytest xdist ipywidgets) ;;
  --lab) needs+=(jupyterlab ipywidgets) ;;
  --python) ;;
  *)
    for word in "$@"; do
      if [ "$word" = --help ] || [ "$word" = -h ]; then
        python=$(first_python suits) || fail "needs Python 3.11 or newer; set PYTHON to one."
        words=(--help) && run_module support.runner -B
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
  --test)
    # A worker for each core (-n 0 for none), whose idle threads leave the other cores alone.
    export OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1 OMP_WAIT_POLICY=passive
    words=(--numprocesses=auto --maxprocesses=8 --dist=worksteal "${@:2}")
    cd "$root" && unset PYTHONSAFEPATH && run_module pytest -P
    ;;
  --lab) as_the_user && cd "$root" && exec "$python" -m jupyterlab \
    --LabApp.app_settings_dir="$root/notebooks/settings/jupyterlab" \
    --LabApp.default_url=/lab/tree/notebooks/explorer.ipynb "${@:2}" ;;
  --python) as_the_user && exec "$python" "${@:2}" ;;
  *) run_module support.runner ;;
esac
