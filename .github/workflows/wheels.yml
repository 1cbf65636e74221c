# One abi3 wheel for each system, which serves Python 3.9 and later.
name: wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-latest, target: x86_64 }
          - { runner: ubuntu-24.04-arm, target: aarch64 }
          - { runner: macos-latest, target: universal2-apple-darwin }
          - { runner: windows-latest, target: x64 }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          # glibc 2.17, since clusters run old systems.
          manylinux: "2014"
          args: --release --locked --out dist
      - name: Run the command and the example notebook from the wheel
        run: |
          python -m pip install dist/*.whl numpy pandas matplotlib nbclient ipykernel
          bifsweep run sweeps/tax-growth.yaml
          jupyter execute examples/best-tax.ipynb
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.runner }}
          path: dist/*.whl
