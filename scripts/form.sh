# Sourced by the scripts that run checks. After a first argument of --compiled, they run in a
# compiled copy of the checkout.
export PATH=$PWD/.venv/bin:$PATH
if [[ ${1:-} == --compiled ]]; then
    shift
    scripts/build-compiled.sh .venv/bin/python
    rm -rf build/compiled
    mkdir build/compiled
    tar --create --exclude={./build,./.venv,./.git,./pce_app} . | tar --extract -C build/compiled
    cp -a build/compiled-package/pce_app build/compiled
    cd build/compiled
    export PYTHONPATH=$PWD # for the processes that tests start
    pce --version
fi
