/* The baseline: the uniform chessboard chain in straightforward C, one board at a time.
 * plain RUNS STEPS prints each run's mean number of pieces. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define SIDE 25
#define ROW (SIDE + 2) /* with an empty border */
#define BURN_IN 10000

typedef struct {
    uint64_t a, b, c, counter;
} Sfc64;

static inline uint64_t next(Sfc64 *state) {
    uint64_t word = state->a + state->b + state->counter++;
    state->a = state->b ^ (state->b >> 11);
    state->b = state->c * 9;
    state->c = ((state->c << 24) | (state->c >> 40)) + word;
    return word;
}

static double run(uint64_t seed, long steps) {
    Sfc64 state = {seed, seed, seed, 1};
    uint8_t board[ROW * ROW] = {0};
    long pieces = 0, sum = 0;
    for (long step = 1; step <= steps; step++) {
        uint64_t word = next(&state), scaled = (word >> 32) * SIDE;
        uint64_t row = scaled >> 32, column = (uint64_t)(uint32_t)scaled * SIDE >> 32;
        uint8_t *at = board + (row + 1) * ROW + column + 1;
        int touching = at[-ROW - 1] | at[-ROW] | at[-ROW + 1] | at[-1] | at[1] | at[ROW - 1] |
                       at[ROW] | at[ROW + 1];
        if (!touching && (uint32_t)word < (uint32_t)(0.95 * 4294967296.0)) {
            pieces += 1 - 2 * *at;
            *at ^= 1;
        }
        sum = step > BURN_IN ? sum + pieces : 0;
    }
    return (double)sum / (steps - BURN_IN);
}

int main(int count, char **arguments) {
    if (count != 3) return 2;
    for (int k = 1; k <= atoi(arguments[1]); k++) printf("%.9f\n", run(k, atol(arguments[2])));
}
