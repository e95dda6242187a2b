# Sourced by the scripts that run checks. After a first argument of --compiled, they run in a
# compiled copy of the checkout.
export PATH=$PWD/.venv/bin:$PATH
if [[ ${1:-} == --compiled ]]; then
    shift
    scripts/build-compiled.sh .venv/bin/python
    copy=build/compiled-$EUID # what root leaves there, nobody else could clear away
    rm -rf "$copy"
    mkdir "$copy"
    tar --create --exclude={./build,./.venv,./.git,./pce_app} . | tar --extract -C "$copy"
    cp -a build/compiled-package/pce_app "$copy"
    cd "$copy"
    export PYTHONPATH=$PWD # for the processes that tests start
    pce --version
fi
