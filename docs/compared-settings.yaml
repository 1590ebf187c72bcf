lunar_lander:
  advt: {}
  advt_r: {}
  pomcpow: {max_depth: 2}
  vomcpow: {}
parking2d:
  advt: {refinement: 400.0}
  advt_r: {refinement: 400.0}
  pomcpow: {}
  vomcpow: {}
parking3d:
  advt: {}
  advt_r: {refinement: 202.0}
  pomcpow: {}
  vomcpow: {}
pushbox2d:
  advt: {}
  advt_r: {refinement: 13.0}
  pomcpow: {exploration: 240.0, max_depth: 1}
  vomcpow: {max_depth: 1}
pushbox3d:
  advt: {max_depth: 1}
  advt_r: {}
  pomcpow: {action_widening: 40.0, max_depth: 1}
  vomcpow: {max_depth: 1}
sensor_placement10:
  advt: {}
  advt_r: {refinement: 2.5}
  pomcpow: {action_widening: 40.0}
  vomcpow: {action_widening: 40.0}
sensor_placement12:
  advt: {}
  advt_r: {refinement: 1.75}
  pomcpow: {action_widening: 40.0, exploration: 12.5}
  vomcpow: {action_widening: 40.0, exploration: 400.0}
sensor_placement6:
  advt: {exploration: 40.0}
  advt_r: {refinement: 2.5}
  pomcpow: {action_widening: 40.0}
  vomcpow: {action_widening: 40.0, exploration: 400.0}
sensor_placement8:
  advt: {exploration: 7.075}
  advt_r: {max_depth: 2}
  pomcpow: {action_widening: 40.0}
  vomcpow: {action_widening: 40.0}
vdp_tag:
  advt: {max_depth: 5}
  advt_r: {}
  pomcpow: {max_depth: 5}
  vomcpow: {}
