# An invented hospital floor of 16 x 10 m. docs/hospital.md is its tutorial.
# From west to east there are three ways: the corridor, the theatre, and a passage in the south.
version: 1
map: hospital_map.yaml
robot_radius: 0.2
start: [2.5, 3.0, 1.57]
regions:
  - {labels: [dock], polygon: [[0, 0], [1.6, 0], [1.6, 1.6], [0, 1.6]], stop: [0.8, 0.8, 0.79]}
  - {labels: [pharmacy], polygon: [[0, 6.5], [4, 6.5], [4, 10], [0, 10]], stop: [2, 8]}
  - {labels: [ward1], polygon: [[4, 6.5], [8, 6.5], [8, 10], [4, 10]], stop: [6, 8]}
  - {labels: [ward2], polygon: [[8, 6.5], [12, 6.5], [12, 10], [8, 10]], stop: [10, 8]}
  - {labels: [ward3], polygon: [[12, 6.5], [16, 6.5], [16, 10], [12, 10]], stop: [14, 8]}
  - {labels: [lab], polygon: [[13.1, 0], [16, 0], [16, 3.1], [13.1, 3.1]], stop: [14.5, 1.6]}
  - {labels: [theatre], polygon: [[5, 1.8], [11, 1.8], [11, 4.4], [5, 4.4]]}
  - {labels: [corridor], polygon: [[7, 4.4], [9, 4.4], [9, 6.4], [7, 6.4]], neutral: true}
signals:
  call1: {}
  call3: {}
  cleaning: {}
  # On a robot: {topic: battery_state, type: sensor_msgs/msg/BatteryState, field: percentage,
  #              on_below: 0.2, off_above: 0.8, urgent: true}
  battery_low: {urgent: true}
actions:
  load: {when: 'pharmacy & !loaded', sets: loaded, confirm: Put the tray on}
  unload: {when: loaded, clears: loaded, confirm: Take the tray}
rules:
  - G !theatre
  - G(battery_low -> F dock) & G((battery_low & dock) -> (dock W !battery_low))
  - G((cleaning & !corridor) -> (!corridor W !cleaning))
  - G((cleaning & corridor) -> F(!corridor | !cleaning))
