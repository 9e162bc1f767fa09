from pathlib import Path

from setuptools import find_packages, setup

PACKAGE = "alp_ros"


def shared(folder: str, *patterns: str) -> tuple[str, list[str]]:
    files = sorted(str(path) for pattern in patterns for path in Path(folder).glob(pattern))
    return f"share/{PACKAGE}/{folder}", files


setup(
    name=PACKAGE,
    version="0.1.0",
    description="Learn a planning domain from a robot's actions and sensor readings",
    maintainer="alp_ros maintainers",
    maintainer_email="maintainers@example.org",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed", "report/*.css", "report/*.html"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        shared("config", "*.yaml", "*.rviz"),
        shared("launch", "*.launch.py"),
    ],
    # ROS itself comes from the robot's distribution: package.xml lists it.
    install_requires=[
        "Jinja2>=3.0",
        "lz4>=3.1",
        "matplotlib>=3.5",
        "numpy>=1.21",
        "pyparsing>=2.4",
        "PyYAML>=5.4",
        "rosbags>=0.11",
        "scipy>=1.8",
        "tqdm>=4.57",
        "zstandard>=0.17",
    ],
    extras_require={
        "planners": ["unified-planning>=1.1", "up-fast-downward>=0.4", "up-enhsp"],
        "test": ["pytest"],  # colcon picks its test runner by this
    },
    entry_points={
        "console_scripts": [
            "alp = alp_ros.cli.main:main",
            "alp_executive = alp_ros.nodes.executive:main",
            "alp_node = alp_ros.nodes.learner:main",
            "alp_plansys2 = alp_ros.nodes.plansys2:main",
            "depot_sim = alp_ros.nodes.simulator.depot:main",
            "rpc_sim = alp_ros.nodes.simulator:main",
        ]
    },
    zip_safe=False,
)
