/* Compiles the file named by KERNEL once for each SIMD width. WIDEST selects one at run time.
 *
 * Without -ffast-math, compilers do not vectorise loops of min and max, so the kernels use explicit
 * SIMD vectors. Arithmetic, min and max round the same way at every width, so all versions give
 * identical results. A lane is one element of a SIMD vector.
 *
 * A kernel declares `KERNEL_FN type WIDE(name)(...)` and is written with:
 *
 *   vec             a vector of LANES doubles, which supports the arithmetic operators
 *   AT(p)           the vec that starts at address p
 *   SPLAT(a)        a vec with the value a in every lane
 *   VMIN, VMAX      the minimum and maximum of two vecs, lane by lane
 *   LEAST(a)        the smallest element of a
 *   NOT_ABOVE(a, b) a bit mask of the lanes in which a > b is false
 *   ivec            a vector of integers that is as wide as a vec, and at least 16 bytes
 *   IAT(p), IMAX    the counterparts of AT and VMAX for it
 */
#include <math.h>
#include <stddef.h>

#define JOIN_AS_WRITTEN(name, lanes) name##_##lanes
#define JOIN(name, lanes) JOIN_AS_WRITTEN(name, lanes)
#define WIDE(name) JOIN(name, LANES)

#define KERNEL_FN WIDE(TARGET) static inline
#define vec WIDE(doubles)
#define AT(p) (*(vec *)(p))
#define SPLAT(a) ((a) - (vec){0})
#define VMIN WIDE(lower)
#define VMAX WIDE(higher)
#define LEAST WIDE(least)
#define NOT_ABOVE WIDE(not_above)
#define ivec WIDE(ints)
#define IAT(p) (*(ivec *)(p))
#define IMAX WIDE(higher_ints)

/* The start of the vector that covers index j in a row of n >= LANES elements. The last vector is
 * moved back to end with the row, so it may overlap the one before it. */
#define WITHIN(j, n) ((j) + LANES <= (n) ? (j) : (n) - LANES)

#define LANES 1
#define TARGET_1
typedef double vec;
KERNEL_FN vec VMIN(vec a, vec b) { return a < b ? a : b; }
KERNEL_FN vec VMAX(vec a, vec b) { return a > b ? a : b; }
KERNEL_FN double LEAST(vec a) { return a; }
KERNEL_FN unsigned NOT_ABOVE(vec a, vec b) { return !(a > b); }
typedef int ivec __attribute__((vector_size(16), aligned(4), may_alias));
KERNEL_FN ivec IMAX(ivec a, ivec b) { return (a & (a > b)) | (b & ~(a > b)); }
#include KERNEL
#undef LANES

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define LANES 4
#define TARGET_4 __attribute__((target("avx2")))
typedef double vec __attribute__((vector_size(32), aligned(8), may_alias));
KERNEL_FN vec VMIN(vec a, vec b) { return _mm256_min_pd(a, b); }
KERNEL_FN vec VMAX(vec a, vec b) { return _mm256_max_pd(a, b); }
KERNEL_FN double LEAST(vec a) {
    a = VMIN(a, _mm256_permute2f128_pd(a, a, 1));
    return VMIN(a, _mm256_permute_pd(a, 1))[0];
}
KERNEL_FN unsigned NOT_ABOVE(vec a, vec b) {
    return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_NGT_UQ));
}
typedef int ivec __attribute__((vector_size(32), aligned(4), may_alias));
KERNEL_FN ivec IMAX(ivec a, ivec b) { return (ivec)_mm256_max_epi32((__m256i)a, (__m256i)b); }
#include KERNEL
#undef LANES

#define LANES 8
#define TARGET_8 __attribute__((target("avx512f")))
typedef double vec __attribute__((vector_size(64), aligned(8), may_alias));
KERNEL_FN vec VMIN(vec a, vec b) { return _mm512_min_pd(a, b); }
KERNEL_FN vec VMAX(vec a, vec b) { return _mm512_max_pd(a, b); }
KERNEL_FN double LEAST(vec a) { return _mm512_reduce_min_pd(a); }
KERNEL_FN unsigned NOT_ABOVE(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_NGT_UQ); }
typedef int ivec __attribute__((vector_size(64), aligned(4), may_alias));
KERNEL_FN ivec IMAX(ivec a, ivec b) { return (ivec)_mm512_max_epi32((__m512i)a, (__m512i)b); }
#include KERNEL
#undef LANES

/* The widest version of a function that this processor supports, with at most `lanes` lanes. */
#define WIDEST(name, lanes)                                                                        \
    ((lanes) >= 8 && __builtin_cpu_supports("avx512f") ? name##_8                                  \
     : (lanes) >= 4 && __builtin_cpu_supports("avx2")  ? name##_4                                  \
                                                       : name##_1)
#else
#define WIDEST(name, lanes) name##_1
#endif

#undef vec
#undef ivec
