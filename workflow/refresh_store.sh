#!/usr/bin/env bash
# After a run: record its files in dvc.lock, and leave in data/store exactly those that DVC keeps. Then commit both.
set -euo pipefail
cd "$(dirname "$0")/.."
dvc commit --force
# Git's history holds the earlier contents. `dvc gc` would also empty the local cache of your experiments.
rm -rf data/store/files
dvc push --remote store
