//! Byte classification for each instruction set, chosen at run time.

#![allow(unsafe_code, reason = "SIMD intrinsics; each path is tested against the portable one")]

use super::index::{Classes, LineIndex};

/// A block, after the byte that comes before it.
pub(super) type Window = [u8; 65];

pub(super) trait Kernel: Copy {
    fn classify(self, window: &Window) -> Classes;

    /// Each bit becomes the parity of the bits up to and including it.
    #[inline(always)]
    fn prefix_xor(self, bits: u64) -> u64 {
        [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, shift| bits ^ bits << shift)
    }
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstructionSet(Choice);

/// Only [`InstructionSet::available`] makes these, so holding one proves that its features are present.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Choice {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
    Neon,
}

impl InstructionSet {
    /// All that this processor has, the fastest last.
    pub fn available() -> Vec<Self> {
        #[allow(unused_mut, reason = "some processors have the portable path only")]
        let mut choices = vec![Choice::Portable];
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("pclmulqdq")
        {
            choices.push(Choice::Avx2);
            if is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw") {
                choices.push(Choice::Avx512);
            }
        }
        #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
        choices.push(Choice::Neon);
        choices.into_iter().map(Self).collect()
    }

    /// `portable`, `avx2`, `avx512` or `neon`.
    pub fn name(self) -> String {
        format!("{:?}", self.0).to_lowercase()
    }

    pub(super) fn index(self, index: &mut LineIndex, text: &[u8]) -> usize {
        match self.0 {
            Choice::Portable => index.build_with(Portable, text),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `available` found the features that this function enables.
            Choice::Avx2 => unsafe { x86::index_avx2(index, text) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Choice::Avx512 => unsafe { x86::index_avx512(index, text) },
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Choice::Neon => index.build_with(neon::Neon, text),
        }
    }
}

/// The fastest that this processor has.
impl Default for InstructionSet {
    fn default() -> Self {
        Self::available().pop().unwrap_or(Self(Choice::Portable))
    }
}

/// Setting this bit turns `[` into `{` and `]` into `}`, and no other byte into either.
const BRACKET_FOLD: u8 = 0x20;

/// Eight bytes at a time, in ordinary registers.
#[derive(Clone, Copy)]
struct Portable;

impl Kernel for Portable {
    #[inline(always)]
    fn classify(self, window: &Window) -> Classes {
        let block = &window[1..];
        const ONES: u64 = u64::MAX / 255;
        let equal = |word: u64, byte: u8| {
            let difference = word ^ (ONES * u64::from(byte));
            let high_bits = !(((difference & (ONES * 0x7f)) + ONES * 0x7f) | difference) & (ONES * 0x80);
            // The product gathers the eight high bits in the top byte.
            (high_bits >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56
        };
        let mut classes = Classes::default();
        for (at, bytes) in block.as_chunks::<8>().0.iter().enumerate() {
            let word = u64::from_le_bytes(*bytes);
            let folded = word | (ONES * u64::from(BRACKET_FOLD));
            classes.quote |= equal(word, b'"') << (8 * at);
            classes.after_backslash |= equal(u64::from_le_bytes(window.as_chunks().0[at]), b'\\') << (8 * at);
            classes.open |= equal(folded, b'{') << (8 * at);
            classes.close |= equal(folded, b'}') << (8 * at);
            classes.newline |= equal(word, b'\n') << (8 * at);
        }
        classes
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{BRACKET_FOLD, Classes, Kernel, LineIndex, Window};

    /// The hardware's own prefetching stops at the end of each page.
    const PREFETCH_DISTANCE: usize = 2048;

    #[target_feature(enable = "avx2,bmi1,popcnt,pclmulqdq")]
    pub fn index_avx2(index: &mut LineIndex, text: &[u8]) -> usize {
        index.build_with(Avx2, text)
    }

    #[target_feature(enable = "avx512f,avx512bw,avx2,bmi1,popcnt,pclmulqdq")]
    pub fn index_avx512(index: &mut LineIndex, text: &[u8]) -> usize {
        index.build_with(Avx512, text)
    }

    /// Made only in `index_avx2`, whose features its methods rely on.
    #[derive(Clone, Copy)]
    struct Avx2;

    /// Made only in `index_avx512`, whose features its methods rely on.
    #[derive(Clone, Copy)]
    struct Avx512;

    impl Kernel for Avx2 {
        #[inline(always)]
        fn classify(self, window: &Window) -> Classes {
            let block = &window[1..];
            // SAFETY: AVX2 is present (see the type). The loads stay inside the window, and a prefetch
            // cannot fault wherever it points.
            unsafe {
                _mm_prefetch::<_MM_HINT_T0>(block.as_ptr().wrapping_add(PREFETCH_DISTANCE).cast());
                let low = _mm256_loadu_si256(block.as_ptr().cast());
                let high = _mm256_loadu_si256(block.as_ptr().add(32).cast());
                let (early_low, early_high) = (
                    _mm256_loadu_si256(window.as_ptr().cast()),
                    _mm256_loadu_si256(window.as_ptr().add(32).cast()),
                );
                let fold = _mm256_set1_epi8(BRACKET_FOLD as i8);
                let (folded_low, folded_high) = (_mm256_or_si256(low, fold), _mm256_or_si256(high, fold));
                macro_rules! equal {
                    ($low:ident, $high:ident, $byte:literal) => {{
                        let wanted = _mm256_set1_epi8($byte as i8);
                        u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8($low, wanted)) as u32)
                            | u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8($high, wanted)) as u32) << 32
                    }};
                }
                Classes {
                    quote: equal!(low, high, b'"'),
                    after_backslash: equal!(early_low, early_high, b'\\'),
                    open: equal!(folded_low, folded_high, b'{'),
                    close: equal!(folded_low, folded_high, b'}'),
                    newline: equal!(low, high, b'\n'),
                }
            }
        }

        #[inline(always)]
        fn prefix_xor(self, bits: u64) -> u64 {
            // SAFETY: PCLMULQDQ is present (see the type).
            unsafe {
                _mm_cvtsi128_si64(_mm_clmulepi64_si128::<0>(
                    _mm_cvtsi64_si128(bits as i64),
                    _mm_set1_epi8(-1),
                )) as u64
            }
        }
    }

    impl Kernel for Avx512 {
        #[inline(always)]
        fn classify(self, window: &Window) -> Classes {
            let block = &window[1..];
            // SAFETY: AVX-512 F and BW are present (see the type). The loads stay inside the window, and a
            // prefetch cannot fault wherever it points.
            unsafe {
                _mm_prefetch::<_MM_HINT_T0>(block.as_ptr().wrapping_add(PREFETCH_DISTANCE).cast());
                let bytes = _mm512_loadu_si512(block.as_ptr().cast());
                let folded = _mm512_or_si512(bytes, _mm512_set1_epi8(BRACKET_FOLD as i8));
                Classes {
                    quote: _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b'"' as i8)),
                    after_backslash: _mm512_cmpeq_epi8_mask(
                        _mm512_loadu_si512(window.as_ptr().cast()),
                        _mm512_set1_epi8(b'\\' as i8),
                    ),
                    open: _mm512_cmpeq_epi8_mask(folded, _mm512_set1_epi8(b'{' as i8)),
                    close: _mm512_cmpeq_epi8_mask(folded, _mm512_set1_epi8(b'}' as i8)),
                    newline: _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b'\n' as i8)),
                }
            }
        }

        #[inline(always)]
        fn prefix_xor(self, bits: u64) -> u64 {
            Avx2.prefix_xor(bits)
        }
    }
}

#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon {
    use std::arch::aarch64::*;

    use super::{BRACKET_FOLD, Classes, Kernel, Window};

    #[derive(Clone, Copy)]
    pub struct Neon;

    impl Kernel for Neon {
        #[inline(always)]
        fn classify(self, window: &Window) -> Classes {
            let block = &window[1..];
            const WEIGHTS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];
            // SAFETY: this module is compiled only where NEON is part of the target. The loads stay
            // inside the window and the weights.
            unsafe {
                let weights = vld1q_u8(WEIGHTS.as_ptr());
                let bytes = [0, 16, 32, 48].map(|offset| vld1q_u8(block.as_ptr().add(offset)));
                let folded = bytes.map(|quarter| vorrq_u8(quarter, vdupq_n_u8(BRACKET_FOLD)));
                // NEON has no mask instruction: weigh each match by its bit, and add neighbours three times.
                let equal = |quarters: [uint8x16_t; 4], byte: u8| {
                    let [a, b, c, d] =
                        quarters.map(|quarter| vandq_u8(vceqq_u8(quarter, vdupq_n_u8(byte)), weights));
                    let nibbles = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
                    vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(nibbles, nibbles)))
                };
                Classes {
                    quote: equal(bytes, b'"'),
                    after_backslash: equal(
                        [0, 16, 32, 48].map(|offset| vld1q_u8(window.as_ptr().add(offset))),
                        b'\\',
                    ),
                    open: equal(folded, b'{'),
                    close: equal(folded, b'}'),
                    newline: equal(bytes, b'\n'),
                }
            }
        }
    }
}
