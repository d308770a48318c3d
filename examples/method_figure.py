"""Draws one frame on its way through the method, for the manual.

python examples/method_figure.py docs/images/method.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from hermite_model import Config, GoldenModel
from hermite_model.signals import SparseSignal, with_gaps

config = Config(length=64)
whole = SparseSignal(orders=(4, 9, 15), amplitudes=(1, 0.8, -0.9)).samples(config)
frame = with_gaps(whole, 48, np.random.default_rng(1))
result = GoldenModel(config).reconstruct(frame)
index, missing = np.arange(config.length), np.isnan(frame)
sizes, support = np.abs(result.coefficients), result.support

figure = Figure(figsize=(12, 3.4), layout="constrained")
before, middle, after = figure.subplots(1, 3)

before.set(title="A frame with gaps", xlabel="sample m")
before.plot(index, frame, ".-", color="C0", linewidth=0.8, label="available")
before.plot(index[missing], np.zeros(missing.sum()), "x", color="C3", label="missing, taken as 0")

middle.set(title="Its coefficients (steps 2 to 7)", xlabel="order p", ylabel="|c[p]|", ylim=(0, 1))
middle.vlines(index, 0, sizes, color=np.where(support, "C2", "0.6"))
middle.plot(index[support], sizes[support], "o", color="C2", label="the support")
middle.axhline(result.threshold, color="C3", linestyle="--", label="the threshold, T = κ σ")
middle.axhline(result.sigma, color="black", linestyle=":", label="the noise level, σ")

after.set(title="The rebuilt frame (steps 8 and 9)", xlabel="sample m")
after.plot(index, result.signal, color="C2", linewidth=0.8)
after.plot(index, frame, ".", color="C0", label="available")
after.plot(index[missing], result.signal[missing], "o", color="C2", label="filled in")

for axes in (before, after):
    axes.set_ylim(-1.1, 1.3)
for axes in (before, middle, after):
    axes.legend(loc="upper right", fontsize="small")
figure.savefig(sys.argv[1], dpi=110)
print(f"Support {index[support].tolist()}; largest error {np.abs(result.signal - whole).max():.0e}")
