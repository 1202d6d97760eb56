#!/usr/bin/env bash
# Installs the Python package from a wheel, an sdist and a git URL, each outside the checkout, and runs
# the example of docs/python.md. It is for before a release: each is a full build. The `python` on PATH
# needs the packages of tests/interop/requirements.txt. The git URL gives the last commit.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$scratch/target}

(cd "$checkout" && maturin sdist --out "$scratch/sdist")
pip wheel -q --no-deps --wheel-dir "$scratch/wheel" "$checkout"
cd "$scratch"
cp "$checkout/docs/python.md" .
for source in wheel/*.whl sdist/*.tar.gz "git+file://$checkout"; do
    rm -rf site
    pip install -q --no-cache-dir --target site "$source"
    PYTHONPATH=site python -c 'import cutwatch, os; assert cutwatch.__file__.startswith(os.getcwd())'
    PYTHONPATH=site python -m doctest -o NORMALIZE_WHITESPACE python.md
    echo "the example runs, from $source"
done
