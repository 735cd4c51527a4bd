//! `wshex draft`

use clap::ValueEnum;

use super::console::{self, counted, number};
use super::endings::Formats;
use super::inputs::Sources;
use super::{Exit, common, labelling};
use crate::{Draft, Error, Syntax};

const EXAMPLES: &str = "Examples:
  wshex draft --claim P31:Q39715 wd -o lighthouses.wshex
  wshex draft --instance-of Q11424 --threshold 0.99 --to shex wd
  wshex draft --sparql 'SELECT ?item { ?item wdt:P31 wd:Q39715 } LIMIT 200'";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Make only the tests that hold for this share of the entities; with 1, none of them fails
    #[arg(long, value_name = "SHARE", default_value_t = Draft::default().threshold)]
    threshold: f64,
    /// Leave out the properties that a smaller share of the entities has
    #[arg(long, value_name = "SHARE", default_value_t = Draft::default().min_share)]
    min_share: f64,
    /// The language of the schema [default: wshex, or as the name given to -o says]
    #[arg(long)]
    to: Option<Language>,
    #[command(flatten)]
    labelling: labelling::Arguments,
    #[command(flatten)]
    common: common::Arguments,
}

#[derive(Clone, Copy, ValueEnum)]
enum Language {
    /// WShEx
    Wshex,
    /// ShEx, to publish as an EntitySchema
    Shex,
}

const LANGUAGES: Formats<Language> = Formats {
    default: Language::Wshex,
    by_ending: &[("wshex", Language::Wshex), ("shex", Language::Shex)],
    option: Some("--to"),
};

pub(super) fn run(
    Arguments { threshold, min_share, to, labelling, common }: Arguments,
) -> Result<Exit, Error> {
    let syntax = match common.output_format(to, &LANGUAGES)? {
        Language::Wshex => Syntax::Wshex,
        Language::Shex => Syntax::Shex,
    };
    let draft = Draft { threshold, min_share, syntax };
    let mut sources = Sources::new(None);
    labelling.add_sources(&mut sources);
    let summary = common.run(sources, (None, None), "chosen", |inputs, settings, out, observer| {
        crate::draft(inputs, &labelling.complete(settings, &common)?, &draft, out, observer)
    })?;
    if !common.quiet {
        let chosen = counted(summary.chosen(), "entity");
        console::say(format_args!("drafted from {chosen} (of {} read)", number(summary.read)));
    }
    Ok(if summary.damaged > 0 { Exit::Trouble } else { Exit::Done })
}
