"""Compare plans without moving. Start the nodes first: `complt up office`."""

from complt_ros import MissionClient

with MissionClient() as client:
    for formula in ("F kitchen", "F kitchen & F meeting", "F lab & G !lab", "F kitchn"):
        result = client.plan(formula)
        print(f"{formula:24}", result.error_msg or f"{result.plan.length_m:.1f} m")
