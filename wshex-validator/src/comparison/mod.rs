//! The compiled form of the tests that property constraints are made of.

mod peers;
mod range;

use wikibase_dump::{EntityId, PropertyId};
use wshex_parser::ast::{Fact, Peers, RankWord};

pub(crate) use self::peers::{count_all_peers, count_peers};
pub(crate) use self::range::{Limit, Range, gap};
use crate::node::Format;
use crate::truth::Interval;

#[derive(Clone)]
pub(crate) enum Check {
    Fact(Fact),
    Rank(RankWord),
    /// Without a list, every qualifier separates.
    Peers(Peers, Option<Vec<PropertyId>>, Interval),
    /// `list` numbers the separators among those that the property is tested with.
    Unique {
        separators: Vec<PropertyId>,
        list: usize,
    },
    Range(Range),
    Units(Vec<Option<EntityId>>),
    Overlaps([Vec<PropertyId>; 2]),
    ValueOf(PropertyId),
    Format(Format),
    CommonsPage(String),
}

impl Check {
    /// Whether it needs what only a pass over the whole input can tell.
    pub fn uses_index(&self) -> bool {
        match self {
            Self::Fact(fact) => matches!(fact, Fact::Exists | Fact::OnCycle | Fact::LeadsCycle),
            Self::Range(range) => {
                range.from.is_some() || range.limits.iter().any(|limit| matches!(limit, Limit::Amount(..)))
            }
            Self::Unique { .. } | Self::Units(_) | Self::Overlaps(_) | Self::CommonsPage(_) => true,
            Self::Rank(_) | Self::Peers(..) | Self::ValueOf(_) | Self::Format(_) => false,
        }
    }
}
