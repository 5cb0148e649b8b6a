import shutil

import pytest
from filelock import FileLock
from toy_project import Project


@pytest.fixture(scope="session")
def finished(root, tmp_path_factory):
    """The toy project after one run on two cores, in git. It is made once for all workers, so tests only read it."""
    base = tmp_path_factory.getbasetemp()
    project = Project((base.parent if base.name.startswith("popen-") else base) / "finished")
    with FileLock(project.folder.with_suffix(".lock")):
        if not project.folder.exists():
            project.create(root).call("git", "init", "--quiet")
            project.commit()
            assert len(project.jobs()) == 12
            project.commit()
    return project


@pytest.fixture
def project(finished, tmp_path):
    """A copy of that, in which every file's time is upset."""
    shutil.copytree(finished.folder, tmp_path / "project", copy_function=shutil.copy)
    return Project(tmp_path / "project")
