# The floor plan of hospital.yaml, as Nav2's map_saver would write it.
image: hospital_map.png
mode: trinary
resolution: 0.05
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
