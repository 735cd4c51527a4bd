//! One missing statement is one row in a report for people, however many statements ask for it.

use foldhash::HashMap;
use wshex_validator::{Sentence, say};

use super::constraint::Constraint;
use crate::output::frame::Row;

/// Sends the rows of one entity. Of those that one edit would mend, the most binding stands for all.
pub(super) fn send_merged(rows: &[Row<'_>], constraints: &[Constraint], text: &mut Vec<u8>) {
    const MOST_NAMED: usize = 6;
    let mut alike = HashMap::<u64, Vec<&Row<'_>>>::default();
    for row in rows.iter().filter(|row| row.same != 0) {
        alike.entry(row.same).or_default().push(row);
    }
    for row in rows {
        if row.same == 0 {
            row.send(text);
            continue;
        }
        let Some(mut group) = alike.remove(&row.same) else { continue };
        group.sort_by_key(|row| constraints[row.kind].status as usize);
        let (first, others) = (group[0], &group[1..]);
        let mut message = Sentence { text: first.message.to_owned(), mentions: first.mentions.to_vec() };
        if !others.is_empty() {
            let mut properties: Vec<_> = others.iter().filter_map(|row| row.property).collect();
            properties.sort_unstable();
            properties.dedup();
            let noun = if others.len() == 1 { "violation" } else { "violations" };
            say!(message, "; the same edit would mend ", others.len(), " other ", noun, ", in its use of ");
            for (index, property) in properties.iter().take(MOST_NAMED).enumerate() {
                say!(message, if index == 0 { "" } else { ", " }, property);
            }
            if properties.len() > MOST_NAMED {
                say!(message, " and others");
            }
        }
        let Sentence { text: words, mentions } = message;
        Row { message: &words, mentions: mentions.into(), text_length: words.len(), ..first.clone() }
            .send(text);
    }
}
