/* Runs a C model on frames of 64-bit words: the samples, their flags, kappa and the floor.
 * Each array has its exact size, so that the address sanitizer sees one step past it.
 */
#include <stdio.h>
#include <string.h>

#include HEADER

static int64_t samples[SAMPLES], coefficients[COEFFICIENTS];
static uint8_t missing[SAMPLES], detected[COEFFICIENTS];
static uint64_t threshold;

static void put(uint64_t word)
{
    fwrite(&word, sizeof word, 1, stdout);
}

static void spoil_results(void)
{
    memset(coefficients, 0x5A, sizeof coefficients);
    memset(detected, 0x5A, sizeof detected);
    threshold = 0x5A;
}

static void put_results(int overflow)
{
    put((uint64_t)overflow);
    put(threshold);
    fwrite(coefficients, sizeof coefficients, 1, stdout);
    for (int p = 0; p < COEFFICIENTS; p++)
        put(detected[p]);
}

int main(void)
{
    uint64_t rest[SAMPLES + 2];
    while (fread(samples, sizeof samples, 1, stdin) && fread(rest, sizeof rest, 1, stdin)) {
        int64_t again[COEFFICIENTS];
        int gaps = 0;
        for (int m = 0; m < SAMPLES; m++) {
            missing[m] = (uint8_t)rest[m];
            gaps += missing[m] != 0;
        }
        spoil_results();
        const int overflow = MODEL(samples, missing, coefficients, detected, &threshold);
        put_results(overflow);
        if (MODEL(samples, gaps ? missing : NULL, again, NULL, NULL) != overflow
            || memcmp(again, coefficients, sizeof again)) {
            fputs("NULL arguments changed the results\n", stderr);
            return 1;
        }
#ifdef MODEL_WITH
        spoil_results();
        put_results(MODEL_WITH(
            samples, missing, rest[SAMPLES], rest[SAMPLES + 1], coefficients, detected, &threshold));
#endif
    }
    return 0;
}
