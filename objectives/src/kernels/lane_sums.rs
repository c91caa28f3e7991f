//! Sums across the lanes of vectors.

/// The sum of each vector's lanes. Four at once take a third of the shuffles of four in turn.
#[inline(always)]
pub(super) fn lane_sums<S: pulp::Simd>(simd: S, vectors: [S::f64s; 4]) -> [f64; 4] {
    #[cfg(target_arch = "x86_64")]
    if let (4, Some(pulp::x86::V3 { avx, .. })) =
        (S::F64_LANES, (&simd as &dyn std::any::Any).downcast_ref())
    {
        let v: [std::arch::x86_64::__m256d; 4] = pulp::bytemuck::cast(vectors);
        let a = avx._mm256_hadd_pd(v[0], v[1]);
        let b = avx._mm256_hadd_pd(v[2], v[3]);
        return pulp::cast(avx._mm256_add_pd(
            avx._mm256_permute2f128_pd::<0x21>(a, b),
            avx._mm256_blend_pd::<0b1100>(a, b),
        ));
    }
    [
        simd.reduce_sum_f64s(vectors[0]),
        simd.reduce_sum_f64s(vectors[1]),
        simd.reduce_sum_f64s(vectors[2]),
        simd.reduce_sum_f64s(vectors[3]),
    ]
}
