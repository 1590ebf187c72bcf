lunar_lander:
  advt: {}
parking2d:
  advt: {refinement: 400.0}
parking3d:
  advt: {}
pushbox2d:
  advt: {}
pushbox3d:
  advt: {max_depth: 1}
sensor_placement10:
  advt: {}
sensor_placement12:
  advt: {}
sensor_placement6:
  advt: {exploration: 40.0}
sensor_placement8:
  advt: {exploration: 7.075}
vdp_tag:
  advt: {max_depth: 5}
