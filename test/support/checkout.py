"""The checkout, and a copy of it for builds, as they leave files behind."""

import shutil
from pathlib import Path

ROOT = Path(__file__).parents[2]


def copy_of_sources(folder):
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log", "*venv*")
    return shutil.copytree(ROOT, folder / "uavwpt", ignore=unwanted)
