from complt_ros import MissionClient

with MissionClient() as client:
    client.send("F kitchen & G !lab")
    while not client.is_done():
        print(client.feedback)
    print(client.result().error_code)
