"""Proofs that a design computes the fixed model's results for all samples and all gaps.

docs/internals/prover.md says how the files of this folder work together.
"""
