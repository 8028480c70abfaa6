import ast
import json
import os
import re
import subprocess
import sys
from importlib import metadata
from xml.etree import ElementTree

from support.checkout import ROOT, copy_of_sources

import uavwpt_planner

PACKAGE = ROOT / "uavwpt_planner"


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*.*") if "__pycache__" not in path.parts}


def imported(paths):
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level == 0]
    return (
        {name.partition(".")[0] for name in names} - set(sys.stdlib_module_names) - {"uavwpt_planner", "compression"}
    )  # Python 3.14's


def test_the_wheel_holds_every_file_and_plans_outside_the_checkout(tmp_path):
    sources, target = copy_of_sources(tmp_path), tmp_path / "installed"
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, sources], check=True)
    [wheel] = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--no-compile", "--target", target, wheel], check=True)
    assert files_in(target / "uavwpt_planner") == files_in(sources / "uavwpt_planner")

    (tmp_path / "site.csv").write_text("id,x,y\nonly,3,4\n")
    command = [target / "bin" / "uavwpt", "plan", "site.csv", "--duration", "10", "-o", "plan.json"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(target)}, check=True)
    assert round(json.loads((tmp_path / "plan.json").read_text())["energy_j"]["only"], 9) == 0.004


def test_every_import_is_declared_to_pip_or_to_rosdep():
    required = re.findall(r'"([\w.-]+)>=', (ROOT / "setup.py").read_text())
    from_pip = {
        module
        for module, distributions in metadata.packages_distributions().items()
        if any(name.lower().replace("_", ".") in required for name in distributions)
    }
    from_ros = {element.text for element in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    nodes = set(PACKAGE.glob("nodes/**/*.py"))
    assert imported(set(PACKAGE.rglob("*.py")) - nodes) - from_pip == set()
    assert imported([*nodes, *ROOT.glob("launch/*.py")]) - from_pip - from_ros == set()


def test_both_ros_packages_have_the_librarys_version():
    for folder in (ROOT, ROOT / "uavwpt_msgs"):
        assert ElementTree.parse(folder / "package.xml").findtext("version") == uavwpt_planner.__version__
