{%- if dropped_bits > 0 -%}
/* What decides how a sum is rounded: its sign, and three facts of its magnitude. */
typedef struct {
    int negative;
    int odd;  /* the lowest bit that is kept */
    int half; /* the highest bit that is dropped */
    int rest; /* whether any lower bit is set */
} cut;

/* Whether the magnitude is rounded up, under the rounding {{ config.rounding }}. */
static int rounds_away(cut at)
{
{%- if config.rounding == "half-even" %}
    return at.half & (at.rest | at.odd);
{%- elif config.rounding == "half-up" %}
    return at.half & (at.rest | !at.negative);
{%- elif config.rounding == "half-away" %}
    return at.half;
{%- elif config.rounding == "floor" %}
    return (at.half | at.rest) & at.negative;
{%- elif config.rounding == "ceiling" %}
    return (at.half | at.rest) & !at.negative;
{%- elif config.rounding == "toward-zero" %}
    (void)at;
    return 0;
{%- endif %}
}

{% endif -%}
/* Rounds a sum to the coefficients' LSB, and fits it to their format ({{ config.overflow }}). */
{%- if has_wide_sums %}
static int64_t coefficient_of(wide added, wide subtracted, int *overflow)
{
    const int negative = wide_less(added, subtracted);
    const wide exact = negative ? wide_minus(subtracted, added) : wide_minus(added, subtracted);
    wide rounded = wide_drop_bits(exact, DROPPED_BITS);
{%- if dropped_bits > 0 %}
    cut at = { negative, wide_bit(&exact, DROPPED_BITS), wide_bit(&exact, DROPPED_BITS - 1), 0 };
    for (int bit = 0; bit < DROPPED_BITS - 1; bit++)
        at.rest |= wide_bit(&exact, bit);
    wide_add_product(&rounded, wide_of(1), (uint64_t)rounds_away(at));
{%- endif %}
{%- else %}
static int64_t coefficient_of(int64_t sum, int *overflow)
{
    const int negative = sum < 0;
    const uint64_t exact = magnitude(sum);
{%- if dropped_bits > 0 %}
    const uint64_t half = UINT64_C(1) << (DROPPED_BITS - 1), kept = exact >> DROPPED_BITS;
    const cut at = { negative, (kept & 1) != 0, (exact & half) != 0, (exact & (half - 1)) != 0 };
    const uint64_t rounded = kept + (uint64_t)rounds_away(at);
{%- else %}
    const uint64_t rounded = exact << -DROPPED_BITS;
{%- endif %}
{%- endif %}

    const uint64_t limit = COEFFICIENT_MAX{{ " + (uint64_t)negative" if config.overflow != "symmetric" }};
    const int outside = {{ "wide_less(wide_of(limit), rounded)" if has_wide_sums else "limit < rounded" }};
    const uint64_t fitted = {{ "outside ? limit : " if config.overflow != "wrap" }}{{ "wide_low(rounded)" if has_wide_sums else "rounded" }};
    *overflow |= outside;
    return signed_code(negative ? 0 - fitted : fitted, COEFFICIENT_WIDTH);
}

/* Step 2: c = H y (eq. 5). Returns whether a coefficient was out of range. */
static int transform(const int64_t y[], int64_t coefficients[])
{
    int overflow = 0;
{%- if has_wide_sums %}
    for (int p = 0; p < ORDERS; p++) {
        wide sums[2] = { wide_of(0), wide_of(0) }; /* of the positive and the negative products */
        for (int m = 0; m < LENGTH; m++) {
            const int mirrored = m >= HALF_LENGTH;
            const int64_t entry = BASIS[p][mirrored ? LENGTH - 1 - m : m];
            const int negative = (entry < 0) ^ (y[m] < 0) ^ (mirrored & p);
            wide_add_product(&sums[negative], wide_of(magnitude(entry)), magnitude(y[m]));
        }
        coefficients[p] = coefficient_of(sums[0], sums[1], &overflow);
    }
{%- else %}
    {{ folded_type }} folded[2][HALF_LENGTH]; /* for the even and the odd orders */
    for (int m = 0; m < HALF_LENGTH; m++) {
        /* An odd frame's middle sample stands alone. */
        const int64_t mirror = m < LENGTH / 2 ? y[LENGTH - 1 - m] : 0;
        folded[0][m] = ({{ folded_type }})(y[m] + mirror);
        folded[1][m] = ({{ folded_type }})(y[m] - mirror);
    }
    for (int p = 0; p < ORDERS; p++) {
        int64_t sum = 0;
        for (int m = 0; m < HALF_LENGTH; m++)
            sum += (int64_t)BASIS[p][m] * folded[p % 2][m];
        coefficients[p] = coefficient_of(sum, &overflow);
    }
{%- endif %}
    return overflow;
}
