"""The fixed model of squares_detector.v, which takes no root."""

from hermite_model import FixedModel


class CompareSquares(FixedModel):
    """Tests c² M (M−1) > κ² G Σc², which is |c| > σκ with both sides squared.

    The products pass 64 bits, so they are made of Python's integers.
    """

    def noise_level(self, coefficients, gaps):
        """σ² M (M−1), in place of σ."""
        return gaps * (coefficients.astype(object) ** 2).sum(axis=1)

    def threshold(self, sigma):
        """T² M (M−1), with the fraction bits of κ² beyond those of c²."""
        return sigma.astype(object) * self.kappa_code**2

    def detected(self, coefficients, threshold):
        """The floor is still compared with |c| itself."""
        length, fraction = self.config.length, 2 * self.config.kappa.fraction
        squares = coefficients.astype(object) ** 2 * length * (length - 1) << fraction
        return (squares > threshold[:, None]) & (abs(coefficients) > self.floor_code)
