"""Kills all nodes at random moments of a delivery. docs/benchmarks.md has the method."""

import contextlib
import io
import os
import random
import tempfile
import time
from pathlib import Path

from benchmarks import section


def crash_rows(folder: Path, quick: bool) -> None:
    from support import ros
    from support.crashes import PARAMETERS, SITE, Delivery

    os.environ["XDG_STATE_HOME"] = str(folder)
    rng = random.Random(0)
    stood = []
    finished = []
    with contextlib.redirect_stdout(io.StringIO()), ros.robot(folder, SITE, PARAMETERS) as robot:
        delivery = Delivery(robot)
        for _ in range(2):  # The second starts where each later one does.
            began = time.monotonic()
            delivery.start()
            assert not robot.client.result().error_code
        duration = time.monotonic() - began
        for _ in range(2 if quick else 50):
            delivery.start()
            time.sleep(rng.uniform(0, duration))
            stood.append(delivery.kill_and_restart())
            finished.append(delivery.finish())
        robot.client.close()
    header = ["Kills", "Stood until resumed", "Finished, each thing once", "Asked about an action"]
    section.table("Crashes", header, [[len(stood), sum(stood), sum(finished), delivery.asked]])


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    section.needs_ros()
    with tempfile.TemporaryDirectory() as folder:
        crash_rows(Path(folder), quick)


if __name__ == "__main__":
    main()
