//! Ways to write loops that the compiler unrolls and vectorises, with no intrinsics.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

/// Runs `body` as it is compiled for the processor's widest vectors. That takes `#[inline(always)]` on the closure, and on
/// all that it calls.
#[inline(always)]
pub fn vectorised<R>(body: impl FnMut() -> R) -> R {
    /// `pulp` would call a closure through a shim that is not always inlined.
    struct Body<F>(F);

    impl<R, F: FnMut() -> R> WithSimd for Body<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: Simd>(mut self, _: S) -> R {
            (self.0)()
        }
    }
    Arch::new().dispatch(Body(body))
}

/// Evaluates an expression with `$n` as a constant if it is among the sizes listed, so that loops over it unroll.
macro_rules! unrolled {
    ($n:ident in [$($size:literal),*] => $value:expr) => {
        match $n {
            $($size => {
                let $n = $size;
                $value
            })*
            _ => $value,
        }
    };
}
pub(crate) use unrolled;

/// Unlike `Iterator::any` it does not stop early, and so vectorises.
#[inline(always)]
pub fn any<T: Copy>(values: &[T], test: impl Fn(T) -> bool) -> bool {
    values.iter().fold(false, |found, &value| found | test(value))
}

/// `len` numbers of `buffer` that start on a cache line. They are the same ones until it has to grow.
#[inline(always)]
pub fn aligned(buffer: &mut Vec<f64>, len: usize) -> &mut [f64] {
    let span = aligned_span(buffer, len);
    &mut buffer[span]
}

/// Where those numbers lie in `buffer`.
#[inline(always)]
pub(super) fn aligned_span(buffer: &mut Vec<f64>, len: usize) -> Range<usize> {
    /// In bytes. As many numbers are kept spare, which is more than any offset to a line.
    const CACHE_LINE: usize = 64;
    if buffer.len() < len + CACHE_LINE {
        buffer.resize(len + CACHE_LINE, 0.0);
    }
    let start = buffer.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
    start..start + len
}

/// The array of an expression's values in `W` lanes. A closure would not always be inlined, and so not vectorised.
macro_rules! each {
    ($lane:ident => $value:expr) => {{
        let mut result = [Default::default(); W];
        #[allow(clippy::needless_range_loop)]
        for $lane in 0..W {
            result[$lane] = $value;
        }
        result
    }};
}
pub(crate) use each;
