//! `wshex infer`

use crate::{Error, Infer, InferOutput, InferSummary, PropertyId, Rules, SubsetFormat};

use super::common::{self, Totals};
use super::console::{self, counted, number};
use super::endings::Formats;
use super::inputs::Sources;
use super::{Exit, subset};

const EXAMPLES: &str = "Examples:
  wshex infer people.ndjson -o closed.ndjson
  wshex infer --only-new --rule symmetric --property P26 latest-all.json.gz
  wshex infer --count --property P279 latest-all.json.gz
  wshex infer --rules family.rules --at 1950 people.ndjson";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args = hide_idle)]
pub struct Arguments {
    /// Infer statements of these properties alone
    #[arg(long, value_name = "P,…", value_delimiter = ',', value_parser = crate::dataset::selection::typed_property)]
    property: Vec<PropertyId>,
    /// Write only the new statements
    #[arg(long)]
    only_new: bool,
    /// Write only how many statements each property has
    #[arg(long, conflicts_with_all = ["only_new", "format"])]
    count: bool,
    /// How to write the entities [default: ndjson, or as the name given to -o says]
    #[arg(long)]
    format: Option<subset::Format>,
    #[command(flatten)]
    common: common::Arguments,
}

fn hide_idle(argument: clap::Arg) -> clap::Arg {
    let is_idle = [
        "instance_of",
        "missing",
        "local",
        "units",
        "language",
        "flavour",
        "loose",
        "fetch",
        "fetch_limit",
        "schema_query",
    ]
    .contains(&argument.get_id().as_str());
    argument.hide(is_idle)
}

/// What `--count` writes.
const COUNTS: Formats<()> = Formats { default: (), by_ending: &[("tsv", ()), ("txt", ())], option: None };

pub(super) fn run(Arguments { property, only_new, count, format, common }: Arguments) -> Result<Exit, Error> {
    let mut infer = Infer { properties: property, ..Infer::default() };
    if count {
        common.output_format(None, &COUNTS)?;
    } else {
        infer.format = subset::format(format, &common)?;
    }
    infer.output = if count {
        InferOutput::Nothing
    } else if only_new {
        InferOutput::New
    } else {
        InferOutput::Whole
    };
    if infer.format == SubsetFormat::Ntriples && common.options.ids.is_none() {
        infer.concept_uri = common.reading.concept_uri()?;
    }
    let (totals, summary) =
        common.run_with(Sources::new(None), None, "", |inputs, settings, out, observer| {
            let mut settings = settings.clone();
            settings.rules.get_or_insert_with(Rules::builtin);
            let summary = crate::infer(&infer, inputs, &settings, out, observer)?;
            if count {
                writeln!(out, "property\tstated\tinferred\ttotal")?;
                for (property, own) in &summary.by_property {
                    writeln!(
                        out,
                        "{property}\t{}\t{}\t{}",
                        own.stated,
                        own.inferred,
                        own.stated + own.inferred
                    )?;
                }
            }
            let InferSummary { read, chosen, damaged, cut_off, .. } = summary;
            let (unseen, absent) = (summary.unseen.clone(), summary.absent.clone());
            Ok((
                Totals {
                    read: Some(read),
                    chosen,
                    unplaced: 0,
                    damaged,
                    cut_off,
                    fetched: 0,
                    cached: 0,
                    unseen,
                    absent,
                    side_contents: Vec::new(),
                },
                summary,
            ))
        })?;
    if !common.quiet {
        summarise(&summary);
    }
    if summary.homeless > 0 {
        console::warning(format_args!(
            "left out {} about {} that the input lacks; --list-missing FILE lists those",
            counted(summary.homeless, "conclusion"),
            counted(summary.absent.len() as u64, "entity")
        ));
    }
    Ok(if totals.damaged > 0 { Exit::Trouble } else { Exit::Done })
}

fn summarise(summary: &InferSummary) {
    const MOST_NAMED: usize = 5;
    let mut counts: Vec<_> =
        summary.by_property.iter().map(|(property, count)| (count.inferred, property)).collect();
    counts.sort_by_key(|&(count, _)| std::cmp::Reverse(count));
    let named =
        counts.iter().take(MOST_NAMED).map(|&(count, property)| format!(", {} of {property}", number(count)));
    let total = counts.iter().map(|(count, _)| count).sum();
    console::say(format_args!(
        "inferred {} about {}{}",
        counted(total, "statement"),
        counted(summary.chosen, "entity"),
        named.collect::<String>().replacen(',', ":", 1)
    ));
}
