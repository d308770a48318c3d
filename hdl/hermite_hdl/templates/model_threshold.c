{%- if config.is_truncated -%}
/* The sum of w y^2. By Parseval that is the sum of c^2, with the orders that are left out. */
static wide energy_of(const int64_t y[])
{
    wide energy = wide_of(0);
    for (int m = 0; m < LENGTH; m++) {
        const uint64_t size = magnitude(y[m]);
        wide_add_product(&energy, wide_times(wide_of(size), size), WEIGHTS[m]);
    }
    return energy;
}
{%- else -%}
/* The sum of c^2. */
static wide energy_of(const int64_t coefficients[])
{
    wide energy = wide_of(0);
    for (int p = 0; p < ORDERS; p++) {
        const uint64_t size = magnitude(coefficients[p]);
        wide_add_product(&energy, wide_of(size), size);
    }
    return energy;
}
{%- endif %}

/* Step 3: the largest code of sigma with
 * sigma^2 M (M - 1) <= gaps energy{{ " + nu^2 (M - 1) (M - gaps)" if noise_code }}.
 */
static uint64_t noise_level(wide energy, int gaps)
{
    wide bound = wide_drop_bits(wide_times(energy, (uint64_t)gaps), ENERGY_DROPPED_BITS);
{%- if noise_code %}
    /* nu is the samples' own noise: {{ noise_code }} LSBs of sigma. */
    const wide nu_squared = { { {{ noise_squared }} } };
    wide_add_product(&bound, nu_squared, (uint64_t)((LENGTH - 1) * (LENGTH - gaps)));
{%- endif %}
    uint64_t sigma = 0;
    for (int bit = SIGMA_WIDTH - 1; bit >= 0; bit--) {
        const uint64_t trial = sigma | UINT64_C(1) << bit;
        const wide square = wide_times(wide_of(trial), trial);
        if (!wide_less(bound, wide_times(square, LENGTH * (LENGTH - 1))))
            sigma = trial;
    }
    return sigma;
}

/* Steps 4 to 6: T = sigma kappa (eq. 56), rounded down, saturated, and raised to the floor. */
static uint64_t threshold_of(uint64_t sigma, uint64_t kappa_code, uint64_t floor_code)
{
    const wide exact = wide_times(wide_of(sigma), kappa_code);
    const wide rounded = wide_drop_bits(exact, THRESHOLD_DROPPED_BITS);
    if (wide_less(wide_of(THRESHOLD_MAX), rounded))
        return THRESHOLD_MAX;
    return wide_low(rounded) < floor_code ? floor_code : wide_low(rounded);
}
