//! Rule files.

use std::path::Path;
use std::sync::Arc;

use wshex_parser::Sources;

use super::fixing::{Diagnosis, apply_safe_fixes};
use crate::{ConstraintIds, Diagnostics, EntityId, Error, Remark, Schema};

/// What a file of ids calls the ids in the built-in rules.
const NAMES_IN_BUILTIN: [&str; 8] = [
    "instance-of",
    "subclass-of",
    "subproperty-of",
    "symmetric-property",
    "transitive-property",
    "start-time",
    "end-time",
    "point-in-time",
];

/// Rules that have been read and found sound.
#[derive(Clone, Debug)]
pub struct Rules {
    pub(crate) inner: Arc<wikibase_rules::Rules>,
    warnings: Diagnostics,
    /// The user's texts, each after its name.
    texts: Arc<[(String, String)]>,
}

impl Rules {
    /// Subclasses, instances, subproperties, and symmetric and transitive properties.
    pub fn builtin() -> Self {
        Self {
            inner: wikibase_rules::Rules::builtin().into(),
            warnings: Diagnostics::new(Vec::new(), Arc::default()),
            texts: Arc::default(),
        }
    }

    /// Reads some texts, each after the name that stands for it in messages, as one.
    pub fn from_texts<'a>(
        texts: impl IntoIterator<Item = (&'a str, &'a str)>,
        with_builtin: bool,
    ) -> Result<Self, Diagnostics> {
        let texts = texts.into_iter().map(|(name, text)| (name.to_owned(), text.to_owned())).collect();
        Self::read(texts, with_builtin, &Some)
    }

    fn read(
        texts: Arc<[(String, String)]>,
        with_builtin: bool,
        translate: &dyn Fn(EntityId) -> Option<EntityId>,
    ) -> Result<Self, Diagnostics> {
        let mut sources = Sources::default();
        let files: Vec<_> = texts.iter().map(|(name, text)| sources.add(name, text)).collect();
        let (rules, list) =
            wikibase_rules::Rules::parse_translated(&mut sources, &files, with_builtin, translate);
        let warnings = Diagnostics::new(list, Arc::new(sources));
        match rules {
            Some(rules) => Ok(Self { inner: rules.into(), warnings, texts }),
            None => Err(warnings),
        }
    }

    /// The same rules, with the built-in ones in the ids of another Wikibase.
    pub(crate) fn in_ids(&self, ids: &ConstraintIds) -> Result<Self, Diagnostics> {
        let wikidata = ConstraintIds::default();
        let translate = |id| {
            NAMES_IN_BUILTIN.iter().find(|name| wikidata.get(name) == Some(id)).and_then(|name| ids.get(name))
        };
        Self::read(self.texts.clone(), self.inner.has_builtin(), &translate)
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

    /// Applies the safe fixes to a rule file, as [`SchemaReader::fix`](crate::SchemaReader::fix) does to a schema.
    pub fn fix(name: &str, text: &str) -> (String, Vec<Remark>) {
        apply_safe_fixes(text, &|text| {
            let diagnostics =
                Self::from_texts([(name, text)], false).map_or_else(|errors| errors, |rules| rules.warnings);
            let syntax_errors = Self::format(name, text).err().map_or(0, |errors| errors.errors());
            Diagnosis { diagnostics, syntax_errors }
        })
    }

    /// What is valid in them, but may not be what their author meant.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }
}
