# For a repository that holds valuation.toml and its inputs. Copy this to .github/workflows/, and
# set the repository variable LIFERESERVE_SOURCE to the git URL of lifereserve, with @<commit>.
name: reserves

# Every pull request is valued, since an input may have any name.
on: pull_request

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  recompute:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
        with: { path: current }
      - uses: actions/checkout@v7
        with: { path: baseline, ref: "${{ github.base_ref }}" }
      - uses: actions/setup-python@v7
        with: { python-version: "3.11" }
      - name: Install
        env: { SOURCE: "${{ vars.LIFERESERVE_SOURCE }}" }
        run: pip install "lifereserve[soa] @ git+$SOURCE"
      - name: Value the proposed inputs
        run: lifereserve run current/valuation.toml --direct --json > current.json
      - name: Value the baseline
        run: lifereserve run baseline/valuation.toml --direct --json > baseline.json
      - name: Fail if the reserve moved by more than 1%
        run: lifereserve diff "$(python -c 'import json; print(json.load(open("baseline.json"))["run_dir"])')" "$(python -c 'import json; print(json.load(open("current.json"))["run_dir"])')" --threshold 0.01
      - name: Recompute from the store
        run: lifereserve verify current/store/runs/* --recompute
      # The store holds every policy, so only the report leaves this machine.
      - uses: actions/upload-artifact@v7
        if: always()
        with: { name: report, path: "current/store/*/*/report.html" }
