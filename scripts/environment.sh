# Sourced by the other scripts. Finds the checkout and sets up its virtual environment.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

# install NAME [EXTRAS]: install the project, unless NAME was installed from this pyproject.toml.
install() {
  local stamp=$venv/.installed-$1 python=${PYTHON:-python3}
  cmp -s "$root/pyproject.toml" "$stamp" && return
  if [ ! -x "$venv/bin/pip" ]; then
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
      echo "Python 3.11 or newer is needed. Name one with PYTHON=python3.12 $0" >&2
      exit 2
    fi
    "$python" -m venv "$venv"
  fi
  echo "Installing into .venv (once) ..." >&2
  "$venv/bin/pip" install --quiet --editable "$root${2:-}" >&2
  cp "$root/pyproject.toml" "$stamp"
}
