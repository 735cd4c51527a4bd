//! `draft`: a schema that describes the chosen entities.

mod classes;
mod comments;
mod outline;
mod shex;
mod wshex;

use std::io::Write;

use wikibase_dump::{Detail, Needs, TermKind};

use self::comments::Wording;
use self::outline::Outliner;
use super::describing::Described;
use super::profile::{Counting, check_share, find_names};
use crate::dataset::Dataset;
use crate::dataset::directory::Contents;
use crate::dataset::selection::NONE_CHOSEN;
use crate::{Error, Input, Observer, Schema, Settings, Summary, Syntax, format_schema};

/// How strict a draft is, and its language.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Draft {
    /// Each test that it makes holds for at least this share of the entities; by default, 0.9. With 1, none fails.
    pub threshold: f64,
    /// A property is left out if a smaller share of the entities has it; by default, 0.1.
    pub min_share: f64,
    /// WShEx by default. ShEx is ready to publish as an EntitySchema.
    pub syntax: Syntax,
}

impl Default for Draft {
    fn default() -> Self {
        Self { threshold: 0.9, min_share: 0.1, syntax: Syntax::Wshex }
    }
}

/// Writes a schema that describes the chosen entities of `inputs`, after one pass. They count as conforming in the summary.
pub fn draft(
    inputs: Vec<Input>,
    settings: &Settings,
    draft: &Draft,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    check_share("--threshold", draft.threshold)?;
    check_share("--min-share", draft.min_share)?;
    let dataset = &mut Dataset::new(inputs, settings, observer);
    let mut needs = Needs::default();
    needs.every_property(Detail::ALL).parts().metadata();
    for kind in [TermKind::Label, TermKind::Description] {
        needs.terms(kind, Some(settings.languages()[0]));
    }
    for kind in [TermKind::Lemma, TermKind::Representation, TermKind::Gloss] {
        needs.terms(kind, None);
    }
    let contents = Contents::new(&settings.class_steps(), 1 + classes::MOST_STEPS).with_labels(settings);
    let counting = Counting { needs, contents, counts_texts: false, top: outline::LARGEST_SET + 1 };
    let (census, Described { directory, mut summary }) = counting.run(dataset)?;
    if summary.chosen() == 0 {
        let cause = if summary.read == 0 { "the input holds no entities" } else { NONE_CHOSEN };
        return Err(Error::Usage(format!("there is nothing to draft a schema from: {cause}")));
    }

    let outline = Outliner::new(draft, &census, &directory, settings).outline()?;
    let names = find_names(outline.ids(), &directory, dataset)?;
    let wording = Wording::new(&outline, &names, draft);
    let namespace = settings.namespace(None);
    let text = match draft.syntax {
        Syntax::Shex => shex::write(&outline, &wording, namespace, settings.class_steps()),
        Syntax::Wshex | Syntax::Json => wshex::write(&outline, &wording, namespace),
    };
    let text = match draft.syntax {
        Syntax::Json => Schema::from_text("the draft", &text)?.write(Syntax::Json)?.0,
        Syntax::Wshex | Syntax::Shex => format_schema("the draft", &text)?,
    };
    out.write_all(text.as_bytes())?;
    summary.damaged = dataset.damaged();
    Ok(summary)
}
