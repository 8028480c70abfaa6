import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

NAME = "uavwpt_planner"
HERE = Path(__file__).parent
GIS = ["pyogrio>=0.10", "rasterio>=1.3"]  # an extra, as their wheels bring all of GDAL

setup(
    name=NAME,
    version=re.findall(r'__version__ = "(.+)"', (HERE / NAME / "__init__.py").read_text("utf-8"))[0],
    description="Plan, fly and analyse drone flights that charge ground sensors by radio",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["py.typed", "*.css", "*.html", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/examples", glob("examples/*.*")),
    ],
    install_requires=[
        "backports.zstd>=1.0; python_version < '3.14'",
        "clarabel>=0.11",
        "contourpy>=1.1",
        "cvxpy>=1.5",
        "highspy>=1.8,!=1.15.*",  # 1.15 cannot be imported beside ortools
        "lz4>=4.0",
        "matplotlib>=3.9",
        "numpy>=1.24",
        "openpyxl>=3.1",
        "ortools>=9.10,<10",  # the routing API moves after 9
        "pyproj>=3.4",
        "pyulog>=1.1",
        "pyyaml>=6.0",
        "rosbags>=0.11.9",
        "scipy>=1.11",
        "shapely>=2.0",
        "threadpoolctl>=3.1",
        "tqdm>=4.60",
    ],
    extras_require={
        "gis": GIS,
        "test": [
            *GIS,
            "hypothesis",
            "import-linter",
            "mypy",
            "pymavlink",
            "pytest",
            "pytest-timeout",
            "pytest-xdist",
            "ruff",
            "selenium",
            "types-PyYAML",
            "wheel",
        ],
    },
    entry_points={
        "console_scripts": [
            f"uavwpt = {NAME}.cli.main:main",
            f"planner = {NAME}.nodes.planner:main",
            f"simulator = {NAME}.nodes.simulator:main",
            f"executor = {NAME}.nodes.executor:main",
            f"coordinator = {NAME}.nodes.coordinator:main",
            f"vehicle = {NAME}.nodes.vehicle:main",
            f"transmitter_driver = {NAME}.nodes.transmitter_driver:main",
        ],
    },
    zip_safe=False,
)
