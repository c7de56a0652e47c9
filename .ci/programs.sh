# Finds or installs the programs that the suites need. `.ci/run` reads this file.

fail() {
  echo "$1" >&2
  exit 1
}

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Debian starts the service of a package that it installs, unless this file forbids it.
SERVICE_POLICY=/usr/sbin/policy-rc.d

install_without_services() (
  if [ ! -e "$SERVICE_POLICY" ]; then
    trap 'as_root rm -f "$SERVICE_POLICY"' EXIT
    printf '#!/bin/sh\nexit 101\n' | as_root tee "$SERVICE_POLICY" >/dev/null
    as_root chmod +x "$SERVICE_POLICY"
  fi
  as_root apt-get -o Acquire::Retries=3 update -qq
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get -o Acquire::Retries=3 -o DPkg::Lock::Timeout=300 install -y -qq --no-install-recommends "$@" >/dev/null
)

install_missing_programs() {
  local missing=()
  [ -n "${TEST_CHROMIUM_PATH:-}" ] || command -v chromium chromium-browser google-chrome >/dev/null || missing+=(chromium)
  [ -n "${TEST_PGBOUNCER_PATH:-}" ] || [ -x /usr/sbin/pgbouncer ] || missing+=(pgbouncer)
  [ ${#missing[@]} -gt 0 ] || return 0
  command -v apt-get >/dev/null ||
    fail "Missing: ${missing[*]}. Install them, or set TEST_CHROMIUM_PATH and TEST_PGBOUNCER_PATH to where they are."
  install_without_services "${missing[@]}"
  # The tests start their own PgBouncer, so the service must not start at the next boot either.
  [[ " ${missing[*]} " != *' pgbouncer '* ]] || as_root /usr/sbin/update-rc.d pgbouncer disable
}

# Installs PACKAGE in FOLDER. The third argument says how to do without.
install_from_conda_forge() {
  local folder="$1" package="$2" otherwise="$3"
  command -v micromamba >/dev/null || fail "The suites also run on $package. Put micromamba on PATH, or $otherwise."
  micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge "$package" >/dev/null ||
    fail "micromamba could not install $package. Try again, or $otherwise."
}

# Makes FOLDER/bin/node a link to Node 24.
link_node_24() {
  local folder="$1" node="${TEST_NODE_24_PATH:-}"
  if [ -z "$node" ] && [[ "$(node --version)" == v24.* ]]; then
    node="$(command -v node)"
  elif [ -z "$node" ]; then
    install_from_conda_forge "$folder/conda" nodejs=24 'set TEST_NODE_24_PATH to a `node` program of that version'
    node="$folder/conda/bin/node"
  fi
  [[ "$("$node" --version 2>/dev/null)" == v24.* ]] ||
    fail "$node is not Node 24. Set TEST_NODE_24_PATH to a \`node\` program of that version."
  mkdir -p "$folder/bin"
  ln -s "$("$node" --print process.execPath)" "$folder/bin/node"
}
