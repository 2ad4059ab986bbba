"""A delivery with progress. Start the nodes first: `complt up office`."""

from complt_ros import ErrorCode, MissionClient

with MissionClient() as client:  # Ctrl-C cancels the mission
    client.send("F(mailroom & F kitchen) & G !lab")
    while not client.is_done():
        if client.feedback and client.feedback.steps:
            goal = " & ".join(client.feedback.policy)
            print(f"to {goal}: {client.feedback.distance_left:5.1f} m left   ", end="\r")
    result = client.result()

print(f"\n{ErrorCode(result.error_code).name}: {result.error_msg or 'delivered'}")
raise SystemExit(bool(result.error_code))
