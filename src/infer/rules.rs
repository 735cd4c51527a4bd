//! Rule files, and the closure of an input under them.

use std::borrow::Cow;
use std::io;
use std::path::Path;
use std::sync::Arc;

use wikibase_dump::{Detail, Needs, Record, View, Viewer};
use wikibase_rules::{Builder, Closure, Goal};
use wshex_parser::Sources;

use crate::pass::{Pass, Passes};
use crate::{Diagnostics, Error, Missing, Observer, Schema, Settings};

/// Rules that have been read and found sound.
#[derive(Clone, Debug)]
pub struct Rules {
    pub(crate) inner: Arc<wikibase_rules::Rules>,
    warnings: Diagnostics,
}

impl Rules {
    /// Subclasses, instances, subproperties, and symmetric and transitive properties.
    pub fn builtin() -> Self {
        Self {
            inner: wikibase_rules::Rules::builtin().into(),
            warnings: Diagnostics::new(Vec::new(), Arc::default()),
        }
    }

    /// Reads some texts, each after the name that stands for it in messages, as one.
    pub fn from_texts<'a>(
        texts: impl IntoIterator<Item = (&'a str, &'a str)>,
        with_builtin: bool,
    ) -> Result<Self, Diagnostics> {
        let mut sources = Sources::default();
        let files: Vec<_> = texts.into_iter().map(|(name, text)| sources.add(name, text)).collect();
        let (rules, list) = wikibase_rules::Rules::parse(&mut sources, &files, with_builtin);
        let warnings = Diagnostics::new(list, Arc::new(sources));
        match rules {
            Some(rules) => Ok(Self { inner: rules.into(), warnings }),
            None => Err(warnings),
        }
    }

    /// Reads some files as one. The name of built-in rules stands for those, unless a file has it.
    pub fn from_files(paths: &[impl AsRef<Path>], with_builtin: bool) -> Result<Self, Error> {
        let read = |path: &Path| {
            let text = match crate::schema::built_in(path, "rules") {
                Some(text) => Ok(text.to_owned()),
                None => {
                    std::fs::File::open(path).map_err(|error| error.to_string()).and_then(Schema::read_text)
                }
            };
            let text = text.and_then(|text| {
                crate::schema::foreign_format(&text).map_or(Ok(text), |what| Err(what.to_owned()))
            });
            text.map(|text| (path.display().to_string(), text))
                .map_err(|cause| Error::Usage(format!("{}: {cause}", path.display())))
        };
        let texts: Vec<_> = paths.iter().map(|path| read(path.as_ref())).collect::<Result<_, _>>()?;
        Ok(Self::from_texts(texts.iter().map(|(name, text)| (&**name, &**text)), with_builtin)?)
    }

    /// Whether a text is meant as rules, and not as a schema.
    pub fn recognises(name: &str, text: &str) -> bool {
        wikibase_rules::is_rule_file(name, text)
    }

    /// A rule file in the canonical layout, with its comments.
    pub fn format(name: &str, text: &str) -> Result<String, Diagnostics> {
        let mut sources = Sources::default();
        let file = sources.add(name, text);
        wikibase_rules::format(&sources, file).map_err(|list| Diagnostics::new(list, Arc::new(sources)))
    }

    /// What is valid in them, but may not be what their author meant.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }
}

/// The input as rules and a date make it look.
#[derive(Debug)]
pub(crate) struct Inferred {
    pub closure: Closure,
    is_dated: bool,
}

impl View for Inferred {
    fn widen(&self, needs: &Needs) -> Needs {
        let mut wider = needs.clone();
        wider.include(self.closure.needs());
        if self.is_dated {
            wider.every_property(Detail::QUALIFIERS).parts();
        }
        wider
    }

    fn viewer(&self) -> Box<dyn Viewer + '_> {
        Box::new(self.closure.reasoner())
    }
}

/// Reads the input as often as the rules need. What the settings say is added to `goal`.
pub(crate) fn close(
    mut goal: Goal,
    passes: &mut Passes,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Inferred, Error> {
    (goal.rules, goal.date, goal.memory) =
        (settings.only_rules.clone(), settings.at.clone(), settings.memory.unwrap_or(goal.memory));
    goal.is_whole_world = settings.missing == Missing::Empty;
    let rules = settings.rules.as_ref().map(|rules| rules.inner.clone()).unwrap_or_default();
    let mut builder = Builder::new(rules, goal).map_err(Error::Usage)?;
    while let Some(load) = builder.next_load().map_err(Error::Usage)? {
        let note = |record: &mut Record<'_>, note: &mut Vec<u8>| {
            load.further_needs(record.entity().id()).map(|needs| record.read_again(needs)).transpose()?;
            load.note(record.entity(), note);
            Ok(())
        };
        let take = |note: &[u8]| builder.add(note).map_err(io::Error::other);
        Pass { stage: "reading premises", needs: load.needs(), settings }.gather(
            passes.next(settings)?,
            observer,
            note,
            take,
        )?;
    }
    Ok(Inferred { closure: builder.finish(), is_dated: settings.at.is_some() })
}

/// Settings under which every pass sees the input together with its closure, if that was asked for.
pub(crate) fn viewing<'s>(
    goal: impl FnOnce(&Settings) -> Goal,
    inputs: Vec<crate::Input>,
    settings: Cow<'s, Settings>,
    observer: &mut dyn Observer,
) -> Result<(Vec<crate::Input>, Cow<'s, Settings>), Error> {
    if !settings.infers() {
        return Ok((inputs, settings));
    }
    if settings.local && settings.rules.is_some() {
        return Err(Error::Usage("--local cannot go with rules, which join entities".to_owned()));
    }
    let mut passes = Passes::new(inputs);
    let view = Some(Arc::new(close(goal(&settings), &mut passes, &settings, observer)?));
    Ok((passes.last()?, Cow::Owned(Settings { view, ..settings.into_owned() })))
}

/// Only the properties that a validator and a selection look at.
pub(crate) fn goal_of(validator: &wshex_validator::Validator, settings: &Settings) -> Goal {
    let (mut goal, mut needs) = (Goal::default(), validator.needs());
    needs
        .include(&validator.needs_of_others())
        .include(&crate::selection::Chooser::new(&settings.selection, &settings.support.ids).needs());
    validator.indexer().into_iter().for_each(|indexer| _ = needs.include(&indexer.needs()));
    goal.properties = needs.properties();
    goal
}
