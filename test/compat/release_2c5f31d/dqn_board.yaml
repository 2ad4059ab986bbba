resolution: 0.5
grid: |
  @.b
legend:
  b: [blue]
