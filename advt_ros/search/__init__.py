"""The compiled tree search. `simulation.simulate` is the algorithm; `Search` runs it.

With every preset, it departs from the ADVT paper or its authors' release in these points:

- A split is made when its action's turn comes: see `selection._refine`.
- Ray exits have a closed form, in float32, since cells are convex polytopes.
- Each diameter takes k fresh rays, which cost one pass of vector instructions, and none is stored.
- The enclosing ball is found to 2.5 %; the error of k rays is far larger.
- ln N is refreshed when N has grown by a quarter: see `ranking`.
- A redrawn particle brings the reward of its own step, so a problem needs no reward function.
- An action's continuous observations take turns, and a simulation's last step draws none.
- POMCPOW and VOMCPOW give each discrete observation its own child, and so can keep the tree.
- No cell splits below a diameter of 1e-5, or after 1000 cuts, which bounds a split's work.
- Cells end at the seam of a periodic axis; VOMCPOW's distances and proposed actions wrap.
- A depleted belief recovers, and the episode goes on.

The benchmarks' default presets add proposals, `caution`, common random numbers and rejuvenation.
"""

from .driver import Search

__all__ = ["Search"]
