version: 1
resolution: 0.5
grid: |
  .....
  .@..d
legend: {d: dock}
objects:
  plant: {text: potted plant}
  rug: {text: rug, near: 0}
  ball: {detector: "red_things:RedThings", options: {shade: dark}}
