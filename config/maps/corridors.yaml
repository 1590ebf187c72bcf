# Three corridors that look alike to a laser. The grey patches are stairwells, which it cannot see.
image: corridors.png
resolution: 0.05
origin: [0.0, 0.0, 0.0]
mode: trinary
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
