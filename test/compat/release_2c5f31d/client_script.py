"""Uses every member of MissionClient on building.yaml, and prints what it saw as JSON."""

import json
import sys

from complt_ros import ErrorCode, MissionClient

seen = {}
with MissionClient(namespace=sys.argv[1], timeout=60.0) as client:
    preview = client.plan("F store & G !stairs")
    seen["policies"] = [list(step.policy) for step in preview.plan.prefix]
    seen["typo"] = ErrorCode(client.plan("F stor").error_code).name

    client.send("GF store & GF dock", laps=0)
    while not client.is_done() and not (client.feedback and client.feedback.steps):
        pass
    seen["pause"], seen["resume"] = client.pause(), client.resume()
    client.cancel()
    seen["cancelled"] = ErrorCode(client.result().error_code).name

    client.send("F dock & G !stairs")
    while not client.is_done():
        if client.feedback and client.feedback.steps:
            seen["policy"] = list(client.feedback.policy)
    result = client.result()
    seen["result"] = [result.error_code, result.error_msg, result.observation, result.formula]
print(json.dumps(seen))
