/* Tropical distances between a few rows and one panel of points, all held in registers.
 *
 * A panel is PANEL points stored coordinate by coordinate, so that one vector load takes the same
 * coordinate of several points. One definition is compiled for each instruction set, and
 * find_tile() picks among them at run time. Subtraction, max and min round the same way in all
 * of them, so they agree to the bit.
 */
#include <math.h>
#include <stddef.h>

enum { TILE_ROWS = 4, PANEL = 16 };

/* Lower lo[r][p] and raise hi[r][p] to cover rows[r][j] - panel[j][p], for every j < n. */
typedef void (*tile_fn)(const double **rows, const double *panel, ptrdiff_t n, double *lo,
                        double *hi);

/* Each pass keeps R x V vectors of minima and as many of maxima: as many as there are registers. */
#define DEFINE_TILE(name, target, vec, LANES, R, V, load, store, splat, sub, vmin, vmax)           \
    target static void name(const double **rows, const double *panel, ptrdiff_t n, double *lo,     \
                            double *hi) {                                                          \
        for (int r0 = 0; r0 < TILE_ROWS; r0 += R)                                                  \
            for (int p0 = 0; p0 < PANEL; p0 += V * LANES) {                                        \
                vec low[R][V], high[R][V];                                                         \
                for (int r = 0; r < R; r++)                                                        \
                    for (int v = 0; v < V; v++) {                                                  \
                        low[r][v] = load(lo + (r0 + r) * PANEL + p0 + v * LANES);                  \
                        high[r][v] = load(hi + (r0 + r) * PANEL + p0 + v * LANES);                 \
                    }                                                                              \
                for (ptrdiff_t j = 0; j < n; j++)                                                  \
                    for (int r = 0; r < R; r++)                                                    \
                        for (int v = 0; v < V; v++) {                                              \
                            vec gap = sub(splat(rows[r0 + r][j]),                                  \
                                          load(panel + j * PANEL + p0 + v * LANES));               \
                            low[r][v] = vmin(low[r][v], gap);                                      \
                            high[r][v] = vmax(high[r][v], gap);                                    \
                        }                                                                          \
                for (int r = 0; r < R; r++)                                                        \
                    for (int v = 0; v < V; v++) {                                                  \
                        store(lo + (r0 + r) * PANEL + p0 + v * LANES, low[r][v]);                  \
                        store(hi + (r0 + r) * PANEL + p0 + v * LANES, high[r][v]);                 \
                    }                                                                              \
            }                                                                                      \
    }

#define ONE_LOAD(at) (*(at))
#define ONE_STORE(at, a) (*(at) = (a))
#define ONE_SUB(a, b) ((a) - (b))
#define ONE_MIN(a, b) ((a) < (b) ? (a) : (b))
#define ONE_MAX(a, b) ((a) > (b) ? (a) : (b))
DEFINE_TILE(tile_portable, , double, 1, 1, 8, ONE_LOAD, ONE_STORE, (double), ONE_SUB, ONE_MIN,
            ONE_MAX)

#if defined(__x86_64__) && defined(__GNUC__)
#define HAVE_X86_TILES
#include <immintrin.h>
DEFINE_TILE(tile_avx, __attribute__((target("avx"))), __m256d, 4, 1, 4, _mm256_loadu_pd,
            _mm256_storeu_pd, _mm256_set1_pd, _mm256_sub_pd, _mm256_min_pd, _mm256_max_pd)
DEFINE_TILE(tile_avx512, __attribute__((target("avx512f"))), __m512d, 8, 4, 2, _mm512_loadu_pd,
            _mm512_storeu_pd, _mm512_set1_pd, _mm512_sub_pd, _mm512_min_pd, _mm512_max_pd)
#endif

/* The best tile that this processor runs, with vectors of at most max_lanes numbers. */
static tile_fn find_tile(int max_lanes) {
#ifdef HAVE_X86_TILES
    if (max_lanes >= 8 && __builtin_cpu_supports("avx512f")) return tile_avx512;
    if (max_lanes >= 4 && __builtin_cpu_supports("avx")) return tile_avx;
#endif
    return tile_portable;
}
