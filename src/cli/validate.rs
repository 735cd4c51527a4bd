//! `wshex validate`

use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use crate::{Error, Report, ShapeMap, Shapes, Summary};

use super::console::{self, BAD, GOOD, OPEN, counted, number, toned};
use super::inputs::Sources;
use super::reporting::Show;
use super::{Exit, common, reading, reporting};

const EXAMPLES: &str = "Examples:
  wshex validate -s E10 Q42
  wshex validate -s E10 --schema-query
  wshex validate -s people latest-all.json.gz --claim P31:Q5 -o report.html
  wshex validate -s people.wshex @query.csv --language de -o report.csv
  wshex validate -s people.wshex subset.ndjson --format jsonl -o verdicts.jsonl.zst
  wshex validate -s people.wshex subset.ndjson --baseline verdicts.jsonl.zst --stats lines.csv
  wshex validate -s people -s places --shape-map '{FOCUS wdt:P31 wd:Q5}@<Person>, wd:Q84@<Settlement>' wd
  wshex validate --by-class Q42
  wshex validate -s people.wshex subset.ndjson --show none --list-missing wanted.txt

Exit: 0 nothing failed, 1 an entity fails, 2 bad usage, schema or input, 3 nothing failed but something is undecided.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A schema: a file in WShEx or ShEx, a name from `wshex schemas`, an EntitySchema id, or a URL; can be repeated
    #[arg(short, long, required_unless_present_any = ["by_class", "shape_map"])]
    schema: Vec<PathBuf>,
    /// The shape to use; can be repeated [default: each schema's start, or its first shape]
    #[arg(long, value_name = "NAME", requires = "schema")]
    shape: Vec<String>,
    /// Which entities to hold against which shapes, such as '{FOCUS wdt:P31 wd:Q5}@<Person>', or as in @FILE
    #[arg(long, alias = "shapemap", value_name = "MAP", conflicts_with = "shape")]
    shape_map: Option<String>,
    /// Hold each entity against the EntitySchemas that its classes and their superclasses name
    #[arg(long)]
    by_class: bool,
    /// Where --by-class and shape maps look for E10.shex and the like, before they are fetched [default: the current folder]
    #[arg(long, value_name = "FOLDER")]
    schema_dir: Option<PathBuf>,
    #[command(flatten)]
    reporting: reporting::Arguments,
    /// Which verdicts to write [default: all in jsonl and csv, else fails,undecided]
    #[arg(long, value_delimiter = ',')]
    show: Option<Vec<Show>>,
    #[command(flatten)]
    common: common::Arguments,
}

impl Arguments {
    /// Also returns what has been read for them.
    fn shapes(&self) -> Result<(Shapes, Sources), Error> {
        let reading = &self.common.reading;
        let mut shapes = Shapes { labels: self.shape.clone(), by_class: self.by_class, ..Shapes::default() };
        shapes.reader = reading.reader()?;
        // A map names its shapes too, so it does not matter which one stands first.
        let chosen = self.shape.first().or(self.shape_map.as_ref()).map(String::as_str);
        for path in self.schema.iter().collect::<IndexSet<_>>() {
            shapes.schemas.push(reading.load(path, chosen)?.into());
        }
        if let Some(folder) = &self.schema_dir {
            if !folder.is_dir() {
                return Err(Error::Usage(format!("--schema-dir: {} is no folder", folder.display())));
            }
            shapes.folder = folder.clone();
        }
        let mut sources = Sources::new(shapes.schemas.iter().map(AsRef::as_ref));
        if let Some(argument) = &self.shape_map {
            if Path::new(argument).is_file() {
                return Err(Error::Usage(format!(
                    "--shape-map takes a map itself; for that file, write @{argument}"
                )));
            }
            let text = sources.text(argument).map_err(Error::Usage)?;
            let place = argument.strip_prefix('@').unwrap_or("--shape-map");
            let mut map: ShapeMap =
                text.parse().map_err(|cause| Error::Usage(format!("{place}: {cause}")))?;
            map.run_queries(&*reading.wikibase()?)?;
            shapes.map = Some(map);
        }
        Ok((shapes, sources))
    }
}

pub(super) fn run(arguments: Arguments) -> Result<Exit, Error> {
    let format = arguments.reporting.format(&arguments.common)?;
    let (shapes, mut sources) = arguments.shapes()?;
    let Arguments { reporting, show, mut common, .. } = arguments;
    reporting.add_outputs(&mut common)?;
    reporting.add_sources(&mut sources);
    common.implied_ids = shapes.map.as_ref().and_then(ShapeMap::ids);
    let report =
        Report { format, show: show.map(Show::verdicts), list_absent: common.list_missing.is_some() };
    let first = shapes.schemas.first().map(AsRef::as_ref);
    let summary = common.run(sources, (first, None), "conform", |inputs, settings, out, observer| {
        for schema in &shapes.schemas {
            reading::warn_of_datatypes(schema, &settings.properties, &inputs)?;
        }
        crate::validate_shapes(
            &shapes,
            inputs,
            &reporting.complete(settings, &common)?,
            &report,
            out,
            observer,
        )
    })?;
    if !common.quiet {
        summarise(&summary, &common);
    }
    Ok(match summary {
        _ if summary.damaged > 0 || !summary.unusable_schemas.is_empty() => Exit::Trouble,
        Summary { fails: 1.., .. } => Exit::Failed,
        _ if summary.undecided > 0 || !summary.unseen.is_empty() => Exit::Undecided,
        _ => Exit::Done,
    })
}

fn say_counts(summary: &Summary) {
    let Summary { read, conforms, fails, undecided, .. } = *summary;
    let judged = summary.chosen();
    let of = if judged == read { String::new() } else { format!(" (of {} read)", number(read)) };
    console::say_styled(format_args!(
        "{} judged against {}{of}: {}, {}, {}",
        counted(judged, "entity"),
        crate::output::escape::escaped(&summary.shape, &[]),
        toned(GOOD, conforms, "conforming"),
        toned(BAD, fails, "failing"),
        toned(OPEN, undecided, "undecided"),
    ));
}

fn summarise(summary: &Summary, common: &common::Arguments) {
    let Summary { fails, undecided, .. } = *summary;
    if !summary.shape.is_empty() {
        say_counts(summary);
    }
    for own in &summary.shapes {
        say_counts(own);
    }
    if summary.unchanged > 0 {
        let known = if summary.comparison.is_some() { "in the baseline" } else { "from before the edits" };
        console::say(format_args!(
            "left out {} with no faults but those {known}",
            counted(summary.unchanged, "entity")
        ));
    }
    console::comparison(summary.comparison);
    console::causes("Commonest causes of failure:", &summary.causes, fails, 10);
    console::entities("What to mend first:", &summary.roots, fails);
    console::causes("Commonest causes of undecided verdicts:", &summary.undecided_causes, undecided, 3);
    console::entities("Absent entities that most wait for:", &summary.awaited, undecided);

    if undecided > 0 && common.list_missing.is_none() && !common.options.local && summary.fetched == 0 {
        console::say("--list-missing FILE lists the absent entities that undecided verdicts wait for.");
    }
}
