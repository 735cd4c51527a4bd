//! What is made of findings beside a list of them: rankings, statistics, and a comparison with an earlier report.

pub(crate) mod baseline;
pub(crate) mod earlier;
pub(crate) mod ranking;
pub(crate) mod statistics;

use crate::EntityId;

/// A key for a map that spills, which is another for each id.
pub(crate) fn spread(id: EntityId) -> u64 {
    id.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
