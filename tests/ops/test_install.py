"""The wheel, built from just the files that the Dockerfile copies."""

import re
import shutil
import subprocess
import sys
import zipfile

import pytest
import requests

from tests.harness.environment import ROOT
from tests.harness.processes import Server


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    source, target = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("installed")
    for line in re.findall(r"^COPY ([^-].*) \S+$", (ROOT / "Dockerfile").read_text(), re.M):
        for name in line.split():
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, source / name, ignore=lambda *_: ["__pycache__"])
            else:
                shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel"]
    subprocess.run(build, cwd=source, check=True, capture_output=True)
    [wheel] = source.glob("dist/*.whl")
    zipfile.ZipFile(wheel).extractall(target)
    return target


def files(folder):
    return {
        path.relative_to(folder)
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }


def test_the_wheel_holds_every_template_static_file_and_translation(installed):
    assert files(installed / "phr_auth" / "templates") == files(ROOT / "templates")
    for package in ("phr_auth", "apps_registry", "records"):
        assert files(installed / package) >= files(ROOT / package)


def test_the_demo_runs_from_the_wheel_outside_the_checkout(installed, embedded_env, tmp_path):
    env = embedded_env | {"PYTHONPATH": installed, "DJANGO_SETTINGS_MODULE": None}
    program = (sys.executable, "-c", "from phr_auth.cli import main; main()")
    with Server(command="demo", env=env, program=program, cwd=tmp_path) as demo:
        page = requests.get(f"{demo.wait_until_listening().url}/login")
        stylesheet = re.search(r'"(/static/[^"]+\.css[^"]*)"', page.text)[1]
        assert requests.get(demo.url + stylesheet).status_code == 200
        assert demo.stop() == 0
    assert [path.name for path in embedded_env["PHR_DATA_DIR"].iterdir()] == ["demo"]
