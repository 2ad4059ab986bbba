"""Fast DDS's type lookup is off, unless the user has a profile of their own."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.usefixtures("fast_dds_3")

THREADS = """
import glob, os
from complt_ros import MissionClient
from complt_ros.ros.common.base_node import CompltNode, spin

def show():
    print(*(open(name).read() for name in glob.glob("/proc/self/task/*/comm")), flush=True)
    os._exit(0)
"""
CLIENT = "client = MissionClient('threads'); show()"
NODE = "spin(lambda: (CompltNode('threads'), show()))"
OWN = """<profiles xmlns="http://www.eprosima.com">
<participant profile_name="own" is_default_profile="true"><rtps/></participant></profiles>"""
VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")


def looks_up_types(program, folder, **variables):
    env = {name: value for name, value in os.environ.items() if name not in VARIABLES} | variables
    command = [sys.executable, "-c", THREADS + program]
    return "dds.tls" in subprocess.check_output(command, env=env, cwd=folder, text=True)


@pytest.mark.parametrize("program", [CLIENT, NODE], ids=["client", "node"])
def test_the_type_lookup_is_off(program, tmp_path):
    assert not looks_up_types(program, tmp_path)


@pytest.mark.parametrize("variable", [*VARIABLES, None])
def test_a_profile_of_the_user_is_kept(variable, tmp_path):
    file = tmp_path / ("own.xml" if variable else "DEFAULT_FASTDDS_PROFILES.xml")
    file.write_text(OWN)
    assert looks_up_types(NODE, tmp_path, **({variable: str(file)} if variable else {}))
