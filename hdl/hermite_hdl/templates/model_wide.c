/* An unsigned integer that holds every value below, since C99 has none past 64 bits. */
enum { LIMBS = {{ limbs }}, WIDE_BITS = 32 * LIMBS };
typedef struct {
    uint32_t limb[LIMBS]; /* the lowest first */
} wide;

static wide wide_of(uint64_t value)
{
    wide result = { { 0 } };
    result.limb[0] = (uint32_t)value;
    result.limb[1] = (uint32_t)(value >> 32);
    return result;
}

static uint64_t wide_low(wide a)
{
    return (uint64_t)a.limb[1] << 32 | a.limb[0];
}

/* Adds a b to the sum. */
static void wide_add_product(wide *sum, wide a, uint64_t b)
{
    for (int place = 0; b; place++, b >>= 32) {
        uint64_t carry = 0;
        for (int i = place; i < LIMBS; i++) {
            carry += a.limb[i - place] * (b & UINT32_MAX) + sum->limb[i];
            sum->limb[i] = (uint32_t)carry;
            carry >>= 32;
        }
    }
}
{%- if has_threshold %}

static wide wide_times(wide a, uint64_t b)
{
    wide product = wide_of(0);
    wide_add_product(&product, a, b);
    return product;
}
{%- endif %}
{%- if has_wide_sums %}

/* a - b, where b is not the larger. */
static wide wide_minus(wide a, wide b)
{
    uint64_t borrow = 0;
    for (int i = 0; i < LIMBS; i++) {
        const uint64_t difference = (uint64_t)a.limb[i] - b.limb[i] - borrow;
        a.limb[i] = (uint32_t)difference;
        borrow = difference >> 63;
    }
    return a;
}
{%- endif %}

static int wide_less(wide a, wide b)
{
    int i = LIMBS - 1;
    while (i > 0 && a.limb[i] == b.limb[i])
        i--;
    return a.limb[i] < b.limb[i];
}

static int wide_bit(const wide *a, int bit)
{
    return bit >= 0 && bit < WIDE_BITS && (a->limb[bit / 32] >> bit % 32 & 1);
}

/* a / 2^count, rounded down. A negative count appends zeros. */
static wide wide_drop_bits(wide a, int count)
{
    wide result = wide_of(0);
    for (int bit = 0; bit < WIDE_BITS; bit++)
        result.limb[bit / 32] |= (uint32_t)wide_bit(&a, bit + count) << bit % 32;
    return result;
}
