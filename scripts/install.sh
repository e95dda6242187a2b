#!/bin/bash
# Installs the system packages (as root) and a virtual environment in .venv. Safe to run again.
#   --compiled   with the hot modules built by mypyc. Without it: plain Python, which follows edits
#   --ryu        also Ryu 4.34 with eventlet, for `--framework ryu` and `ryu-manager`
#   --test       also what the tests need
set -euo pipefail
cd "$(dirname "$0")/.."

compiled=false with_ryu=false with_tests=false
for argument in "$@"; do
    case $argument in
        --compiled) compiled=true ;;
        --ryu) with_ryu=true ;;
        --test) with_tests=true ;;
        *) echo "usage: $0 [--compiled] [--ryu] [--test]" >&2; exit 2 ;;
    esac
done

install_packages() {
    local missing=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    if ((${#missing[@]} == 0)); then
        return
    elif ((EUID != 0)) || ! command -v apt-get >/dev/null; then
        echo "Left out, for want of root or apt-get: ${missing[*]}" >&2
    else
        echo "Installing ${missing[*]}" >&2
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
            "${missing[@]}" >/dev/null
    fi
}

find_python() {
    for python in python3 python3.13 python3.12 python3.11; do
        if "$python" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
        then
            echo "$python"
            return
        fi
    done
    return 1
}

packages=(python3-venv mininet openvswitch-switch ethtool iperf3 iproute2 iputils-ping net-tools curl)
if $with_tests; then packages+=(chromium fish frr tshark zsh); fi
if $compiled || $with_tests; then packages+=(gcc libc6-dev python3-dev); fi
install_packages "${packages[@]}"

if [[ ! -x .venv/bin/pip ]]; then
    # Ubuntu 22.04 has 3.10, and offers 3.11 as a package.
    find_python >/dev/null || install_packages python3.11-venv python3.11-dev
    python=$(find_python) || { echo "Python 3.11 or later, with venv, is needed" >&2; exit 1; }
    "$python" -m venv .venv
fi

# Runs the rest of its arguments, unless that was done since pyproject.toml last changed.
once() {
    local stamp=.venv/installed-$1
    shift
    if [[ ! $stamp -nt pyproject.toml ]]; then
        "$@"
        touch "$stamp"
    fi
}
pip_install() {
    echo "Installing Python packages: $*" >&2
    .venv/bin/pip install --quiet --disable-pip-version-check "$@"
}
install_ryu() {
    # Ryu's build needs a function that later versions of setuptools have dropped.
    pip_install 'setuptools==67.6.1' wheel pbr
    pip_install --no-build-isolation --no-deps 'ryu==4.34'
    pip_install 'eventlet>=0.41' six tinyrpc
}

unset PCE_COMPILE
if $with_tests; then name=test package='.[test]'; else name=base package=.; fi
if $compiled; then
    echo "Compiling takes some minutes." >&2
    rm -f .venv/installed-base .venv/installed-test
    PCE_COMPILE=1 pip_install "$package"
else
    if compgen -G '.venv/lib/python3*/site-packages/pce_app/compiled*' >/dev/null; then
        echo "Plain Python replaces the compiled form in .venv; --compiled brings it back." >&2
    fi
    once "$name" pip_install -e "$package"
fi
if $with_ryu; then
    once ryu install_ryu
    # ryu-manager fails on importing this name, which eventlet has dropped and no longer needs.
    sed -i 's/from eventlet.wsgi import ALREADY_HANDLED/ALREADY_HANDLED = ()/' \
        .venv/lib/python3*/site-packages/ryu/app/wsgi.py
fi

# Leave the checkout usable without sudo.
if [[ -n ${SUDO_UID:-} ]] && ((EUID == 0)); then
    chown -R "$SUDO_UID:$SUDO_GID" .venv ./*.egg-info
fi
