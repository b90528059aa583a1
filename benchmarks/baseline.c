/* The yardstick for stepping: Dormand-Prince 5(4) on melese2020, in explicit vectors of 8 cells. */
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#ifndef GROUPS
#define GROUPS 2 /* vectors in flight, to hide the latency of the divisions */
#endif
#define WIDTH 8
#define UNDERFLOWING 1e-300 /* a lost species sinks past this, where its error estimate means nothing */
#define EACH(g, j) for (int g = 0; g < GROUPS; g++) for (int j = 0; j < 3; j++)

typedef double vec __attribute__((vector_size(8 * WIDTH), aligned(8)));
typedef long long flags __attribute__((vector_size(8 * WIDTH)));

enum { R, A, D, C, DELTA, THETA, H2, ALPHA };

static const double WEIGHTS[7][7] = {
    {1. / 5},
    {3. / 40, 9. / 40},
    {44. / 45, -56. / 15, 32. / 9},
    {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
    {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
    {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
    {71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40},
};

static inline void slopes(const double *restrict p, vec h1, vec exposed, const vec *x, vec *k) {
    vec on_healthy = p[ALPHA] / (p[A] + x[0]);
    vec on_infected = p[THETA] * exposed / (p[A] + exposed * x[1]);
    k[0] = x[0] * (p[R] * (1 - x[0] - x[1]) - x[1] - on_healthy * x[2] - h1);
    k[1] = x[1] * (x[0] - (p[D] + p[H2]) - on_infected * x[2]);
    k[2] = x[2] * (p[C] * (on_infected * x[1] + on_healthy * x[0]) - p[DELTA]);
}

/* `end` is (state, cell), and `cells` a multiple of GROUPS * WIDTH. Returns the number of failed cells. */
long march(const double *restrict p, const double *start, const double *h1, const double *m, long cells,
           long steps, double dt, double rtol, double *restrict end) {
    long failed = 0;
#ifdef __SSE2__ /* subnormal numbers would slow the yardstick down */
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | _MM_FLUSH_ZERO_ON);
#endif
    for (long first = 0; first < cells; first += GROUPS * WIDTH) {
        vec harvest[GROUPS], exposed[GROUPS], x[GROUPS][3], stage[GROUPS][3], k[7][GROUPS][3];
        flags bad[GROUPS] = {0};
        EACH(g, j) x[g][j] = start[j] + (vec){0};
        for (int g = 0; g < GROUPS; g++) {
            harvest[g] = *(const vec *)(h1 + first + g * WIDTH);
            exposed[g] = 1 - *(const vec *)(m + first + g * WIDTH);
            slopes(p, harvest[g], exposed[g], x[g], k[0][g]);
        }
        for (long step = 0; step < steps; step++) {
#pragma GCC unroll 6
            for (int s = 0; s < 6; s++)
#pragma GCC unroll 8
                for (int g = 0; g < GROUPS; g++) {
#pragma GCC unroll 3
                    for (int j = 0; j < 3; j++) {
                        vec sum = WEIGHTS[s][0] * k[0][g][j];
#pragma GCC unroll 6
                        for (int e = 1; e <= s; e++)
                            if (WEIGHTS[s][e] != 0) sum += WEIGHTS[s][e] * k[e][g][j];
                        stage[g][j] = x[g][j] + dt * sum;
                    }
                    slopes(p, harvest[g], exposed[g], stage[g], k[s + 1][g]);
                }
            EACH(g, j) {
                vec error = WEIGHTS[6][0] * k[0][g][j];
#pragma GCC unroll 6
                for (int e = 2; e < 7; e++) error += WEIGHTS[6][e] * k[e][g][j];
                vec bound = rtol / dt * stage[g][j] + UNDERFLOWING;
                bad[g] |= (error > bound) | (-error > bound);
                x[g][j] = stage[g][j];
                k[0][g][j] = k[6][g][j];
            }
        }
        EACH(g, j) *(vec *)(end + j * cells + first + g * WIDTH) = x[g][j];
        for (int g = 0; g < GROUPS; g++)
            for (int lane = 0; lane < WIDTH; lane++) failed += bad[g][lane] != 0;
    }
#ifdef __SSE2__
    _mm_setcsr(mode);
#endif
    return failed;
}
