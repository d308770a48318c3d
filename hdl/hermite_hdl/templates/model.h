/* The C model of {{ module }}. Generated: do not edit.
 *
{%- for line in settings %}
 * {{ line }}
{%- endfor %}
 */
#ifndef {{ prefix }}_H
#define {{ prefix }}_H

#include <stdint.h>

/* A code stands for code / 2^FRACTION_BITS. */
{%- for name, value in sizes.items() %}
#define {{ prefix }}_{{ name }} {{ value if value >= 0 else "(%d)" % value }}
{%- endfor %}
{%- if has_control %}

/* What the registers KAPPA and FLOOR hold after reset. */
#define {{ prefix }}_KAPPA_RESET UINT64_C({{ kappa_code }})
#define {{ prefix }}_FLOOR_RESET UINT64_C({{ config.floor_code }})
{%- endif %}

#ifdef __cplusplus
extern "C" {
#endif

/* One frame, bit for bit as the core computes it{{ " after reset" if has_control }}.
 * Codes in, codes out. Returns the frame's overflow flag.
 *
 * samples       LENGTH codes. As in the core, the bits above SAMPLE_WIDTH are ignored.
 * missing       LENGTH flags, nonzero where a sample is missing. NULL if none is.
 * coefficients  Gets ORDERS codes.
{%- if has_threshold %}
 * detected      Gets ORDERS flags, 1 where |c| > T and otherwise 0. May be NULL.
 * threshold     Gets T, in LSBs of a coefficient. May be NULL.
{%- else %}
 * detected      Gets ORDERS zeros, since this core detects nothing. May be NULL.
 * threshold     Gets 0. May be NULL.
{%- endif %}
 */
int {{ module }}_model(
    const int64_t samples[], const uint8_t missing[],
    int64_t coefficients[], uint8_t detected[], uint64_t *threshold);
{%- if has_control %}

/* The same, with the codes that the registers KAPPA and FLOOR held at the frame's first word.
 * The bits above KAPPA_WIDTH and COEFFICIENT_WIDTH are ignored.
 */
int {{ module }}_model_with(
    const int64_t samples[], const uint8_t missing[], uint64_t kappa_code, uint64_t floor_code,
    int64_t coefficients[], uint8_t detected[], uint64_t *threshold);
{%- endif %}

#ifdef __cplusplus
}
#endif

#endif
