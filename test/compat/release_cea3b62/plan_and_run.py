import complt_ros

world = complt_ros.load_world("office")
plan = complt_ros.plan(world, "F(mailroom & F kitchen) & G !lab")
print([sorted(step.policy) for step in plan.prefix], plan.length_m)

result = complt_ros.run(world, "GF mailroom & GF kitchen", laps=2)
print(result.satisfied, len(result.path))
