version: 1
map: building_map.yaml
robot_radius: 0.18
cell_size: 0.1
start: [0.0, 0.0, 0.5]
regions:
  - labels: [store, "cold room"]
    polygon: [[1.6, -0.9], [2.9, -0.9], [2.9, 0.2], [1.6, 0.2]]
    stop: [2.3, -0.3, 1.57]
    dwell: 0.5
  - labels: dock
    polygon: [[-0.9, 1.0], [0.2, 1.0], [0.2, 1.9], [-0.9, 1.9]]
    stop: [-0.3, 1.4]
  - labels: [stairs]
    polygon: [[2.2, 1.2], [2.9, 1.2], [2.9, 1.9], [2.2, 1.9]]
