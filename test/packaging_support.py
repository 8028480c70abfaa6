"""Builds happen in a copy, as they leave files behind."""

import shutil
from pathlib import Path

ROOT = Path(__file__).parents[1]


def copy_of_sources(folder):
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log", "*venv*")
    return shutil.copytree(ROOT, folder / "uavwpt", ignore=unwanted)
