from glob import glob

from setuptools import find_namespace_packages, setup

NAME = "complt_ros"
NODES = [
    "planner",
    "executor",
    "monitor",
    "guard",
    "world",
    "simulator",
    "visualizer",
    "gazebo",
    "watchdog",
    "detector",
    "console",
]

setup(
    name=NAME,
    version="0.1.0",
    description="Zero-shot LTL missions for ROS 2 robots, by composing learned policies",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_namespace_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["data/**/*", "console/static/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/hook", ["resource/complt_path.dsv"]),
        (f"share/{NAME}/launch", sorted(glob("launch/*.*"))),
        (f"share/{NAME}/config", sorted(glob("config/*.*"))),
    ],
    install_requires=[
        "gymnasium>=1.1",
        "lark>=1",
        "matplotlib>=3.6",
        "networkx>=2.8",
        "numpy>=1.26",
        "pillow>=10",
        "pyyaml>=5.4",
        "ruamel.yaml>=0.17",
        "safetensors>=0.4",
        "scipy>=1.11",
        "shapely>=2",
        # Spot. PyPI's `spot` is unrelated; docs/install.md covers other machines.
        'spottl>=2.13; sys_platform == "linux" and platform_machine == "x86_64"',
        "torch>=2.2",
        "tqdm>=4.60",
    ],
    extras_require={
        "console": ["cryptography>=3.4", "starlette>=0.37", "uvicorn>=0.27", "wsproto>=1"],
        # Later releases of OpenCV need NumPy 2, and ROS 2's messages are built for NumPy 1.
        "objects": ["opencv-python-headless>=4.7,<4.12", "rosbags>=0.10", "transformers>=4.48"],
        "zones": ["mujoco>=3"],
        # Tells `colcon test` to use pytest.
        "test": ["hypothesis", "pytest", "pytest-timeout"],
    },
    entry_points={
        "console_scripts": [
            f"complt = {NAME}.cli:main",
            *(f"complt_{node} = {NAME}.nodes.__main__:main" for node in NODES),
        ]
    },
    zip_safe=False,
)
