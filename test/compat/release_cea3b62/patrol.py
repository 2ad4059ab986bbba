"""A patrol that is called home after one lap. Start the nodes first: `complt up office`."""

from complt_ros import MissionClient

with MissionClient() as client:
    client.send("GF mailroom & GF meeting & G !lab", laps=0)
    while not client.is_done():
        if client.feedback and client.feedback.laps_done:
            break
    else:
        raise SystemExit(client.result().error_msg)

    print("One lap done: going to the dock")
    client.send("F dock & G !lab")  # A new goal replaces the running one.
    result = client.result()

print(result.error_msg or "Docked")
raise SystemExit(bool(result.error_code))
