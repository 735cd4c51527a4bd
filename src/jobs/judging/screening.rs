//! Prepares the screen by which a store clears, without the matcher, the chosen entities that surely conform.

use std::io;
use std::sync::Arc;

use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Candidates, IdSet, Needs, Screen};
use wshex_validator::{ShapeScreen, Validator};

use crate::dataset::selection::SelectionScreen;
use crate::dataset::{Dataset, Pass, Visiting};

/// A pass for one shape costs, for each entity of the store, about this share of what judging one costs.
const COST_OF_PASS: f64 = 0.01;

#[derive(Debug)]
struct ChosenAndConforming(SelectionScreen, ShapeScreen);

impl Screen for ChosenAndConforming {
    fn narrow(&self, candidates: &mut Candidates<'_>) -> io::Result<()> {
        self.0.narrow(candidates)?;
        self.1.narrow(candidates)
    }
}

pub(super) fn screen(
    validator: &Validator,
    dataset: &mut Dataset<'_>,
) -> io::Result<Option<Arc<dyn Screen>>> {
    let chooser = dataset.chooser();
    let (Some(store), Some(chosen)) = (dataset.sole_store(), chooser.screen()) else { return Ok(None) };
    let mut passes = 0;
    let mut shape = validator.screen(&mut |_| {
        passes += 1;
        Ok(IdSet::default())
    })?;
    if shape.is_some() && passes > 0 {
        let share = chooser.candidates().sieve.map_or(Ok(1.0), |sieve| sieve.share_in(store))?;
        if share >= COST_OF_PASS * f64::from(passes) {
            shape = validator.screen(&mut |screen| cleared_by(screen, dataset))?;
        }
    }
    Ok(shape.map(|shape| Arc::new(ChosenAndConforming(chosen, shape)) as _))
}

fn cleared_by(screen: ShapeScreen, dataset: &mut Dataset<'_>) -> io::Result<IdSet> {
    let screen: Arc<dyn Screen> = Arc::new(screen);
    let visiting = Visiting {
        screen: Some(&screen),
        only_cleared: true,
        skips_redirects: true,
        skips_files: true,
        ..Visiting::default()
    };
    let mut ids = IdSet::default();
    dataset.gather_bytes(
        Pass { visiting, ..Pass::new("following references", &Needs::default()) },
        |record, note| {
            for cleared in record.cleared().unwrap_or_default() {
                note.put_id(cleared.id);
            }
            Ok(())
        },
        |mut note| {
            while !note.is_empty() {
                ids.insert(note.id().to_bits());
            }
            Ok(())
        },
    )?;
    Ok(ids)
}
