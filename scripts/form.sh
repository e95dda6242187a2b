# Sourced by the scripts that run checks. After a first argument of --compiled, they run in a
# compiled copy of the checkout.
export PATH=$PWD/.venv/bin:$PATH
if [[ ${1:-} == --compiled ]]; then
    shift
    scripts/build-compiled.sh .venv/bin/python
    cd build/compiled
    export PYTHONPATH=$PWD # for the processes that tests start
    pce --version
fi
