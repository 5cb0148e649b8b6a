"""The store that comes with the repository, and the manual's use of a network from it."""

import json
import re
import shutil
import subprocess

import pytest

from hedgerow.cases import glycol
from hedgerow.pipeline.settings import read_yaml


def test_git_changes_no_line_end_in_the_store(root, tmp_path):
    def git(*arguments):
        subprocess.run(["git", "-c", "core.autocrlf=true", *arguments], cwd=tmp_path, check=True, capture_output=True)

    shutil.copy(root / ".gitattributes", tmp_path)
    (file := tmp_path / "data/store/files/md5/00/text").parent.mkdir(parents=True)
    file.write_bytes(b"one\r\ntwo\n")
    git("init")
    git("add", "--all")
    file.unlink()
    git("checkout-index", "--all", "--force")
    assert file.read_bytes() == b"one\r\ntwo\n"


def test_the_manuals_design_from_the_stored_network_holds_on_the_simulator(root, tmp_path, monkeypatch):
    def stored(digest):
        return root / "data/store/files/md5" / digest[:2] / digest[2:]

    [code] = re.findall(r"```python\n(.*?)```", (root / "docs/trained.md").read_text("utf-8"), flags=re.DOTALL)
    [(folder, name)] = re.findall(r'"(data/full/\w+)/(.*?)"', code)
    outputs = read_yaml(root / "dvc.lock")["stages"]["study@mdn_surrogate"]["outs"]
    listing = stored(next(output["md5"] for output in outputs if output["path"] == folder))
    if not listing.is_file():
        pytest.skip("the store has not been refreshed since dvc.lock was written")
    (tmp_path / folder).mkdir(parents=True)
    digest = next(entry["md5"] for entry in json.loads(listing.read_text()) if entry["relpath"] == name)
    shutil.copy(stored(digest), tmp_path / folder / name)
    monkeypatch.chdir(tmp_path)
    exec(code, names := {})
    product, _, purity = glycol.simulate(names["solution"].point[None])[0]
    assert (product > 0.95 * 250, purity > 0.95 * 0.4) == (True, True)
