version: 1
resolution: 0.5
grid: |
  n.a.t.b.c
  ....@....
  s.p.d.l.o
legend:
  n: north
  s: south
  a: ward1
  b: ward2
  c: lounge
  p: pantry
  d: dock
  l: lab
  o: office
  t: theatre
signals:
  call: {}
  closed: {}
  door: {topic: ward/door, timeout: 2}
  low: {topic: battery_state, type: sensor_msgs/msg/BatteryState, field: percentage,
        on_below: 0.2, off_above: 0.8, urgent: true}
actions:
  load: {when: 'pantry & !loaded', sets: loaded, confirm: Put the tray on}
  unload: {when: loaded, clears: loaded, confirm: Take the tray}
  radio: {service: radio, type: std_srvs/srv/SetBool, request: {data: true}, retries: 1}
  photo: {action: photo, type: complt_msgs/action/PlanLtl, goal: {formula: wide}, timeout: 20}
rules: ['G !theatre', 'G((closed & !lab) -> (!lab W !closed))']
