import shutil

import pytest

from hedgerow import InputError
from hedgerow.pipeline.settings import load_settings


@pytest.fixture
def edited(root, tmp_path):
    shutil.copytree(root / "workflow", tmp_path / "workflow")
    shutil.copytree(root / "studies", tmp_path / "studies")

    def load(old="", new="", encoding="utf-8", **overrides):
        text = (root / "params.yaml").read_text()
        assert old in text
        (tmp_path / "params.yaml").write_text(text.replace(old, new, 1), encoding=encoding, newline="\r\n")
        return load_settings(tmp_path, overrides)

    return load


def test_a_scale_is_laid_over_the_common_settings(edited):
    quick, full = (edited(scale=scale).studies["joint_chance"]["transport"] for scale in ("quick", "full"))
    assert quick["suppliers"] < full["suppliers"]
    assert quick["capacity"] == full["capacity"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_editors(edited, encoding):
    assert edited(encoding=encoding) == edited()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed:", "sead:", "unknown key 'sead'. Did you mean 'seed'"),
        ("capacity:", "capacty:", "unknown key 'studies.joint_chance.transport.capacty'. Did you mean 'capacity'"),
        ("{suppliers:", "{supliers:", "'studies.joint_chance.quick.transport.supliers'"),
        ("    quick:", "    quik:", "Did you mean 'quick'"),
        ("joint_chance:", "joint_chanse:", "no study 'joint_chanse'. Did you mean 'joint_chance'"),
        ("reliability: 0.8", "reliability: 80", "at studies.joint_chance.product_mix.reliability, 80"),
        ("      capacity: 2550\n", "", "'capacity' is a required property"),
        ("seed: 1", "seed: 1\nseed: 2", "line 7: found duplicate key"),
        ("seed: 1", "seed: [1", "params.yaml, line"),
    ],
)
def test_mistakes_give_one_message(edited, old, new, message):
    with pytest.raises(InputError, match=message):
        edited(old, new)


def test_a_misspelt_override(edited):
    with pytest.raises(InputError, match="--config: unknown key 'scael'"):
        edited(scael="full")
