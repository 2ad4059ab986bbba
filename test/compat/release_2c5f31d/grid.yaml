version: 1
resolution: 0.5
robot_radius: 0.15
grid: |
  #######
  #t...c#
  #.#h#.#
  #@....#
  #######
legend:
  t: [tea, hot]
  c: coffee
  h: [hazard]
markers:
  - {labels: [tea, hot], colour: orange, shape: triangle}
  - {labels: [coffee], color: [40, 220, 230], shape: ring}
  - {labels: [hazard], colour: "#eb2828", shape: "letter:H"}
