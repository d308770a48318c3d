"""Choose word lengths from frames in a NumPy array, and price the result on two families."""

import numpy as np

from hermite_explore import explore
from hermite_hdl import estimate
from hermite_model.basis import hermite_basis

# Your own frames go here: one in each row, with NaN for a missing sample.
rng = np.random.default_rng(0)
frames = rng.uniform(0.5, 1, (300, 3)) @ hermite_basis(64).inverse[:, [0, 2, 5]].T
frames[rng.random(frames.shape) < 0.1] = np.nan

study = explore(frames, sqnr=45, agreement=0.9)
print(study.headline)
print(study.best.config.to_toml())
for family in ("ecp5", "xilinx"):
    print(family, estimate(study.best.config, family).to_dict())
