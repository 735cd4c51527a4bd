//! Reading schemas, in WShEx or ShEx, and writing them in either.

#[cfg(feature = "lsp")]
pub(crate) mod buffers;
mod builtin;
mod bundle;
pub(crate) mod classes;
mod diagnostics;
mod documents;
mod fixing;
mod rules;

use std::path::Path;
use std::sync::Arc;

use shex_to_wshex::Scope;
use wikibase_dump::Compression;
use wshex_parser::{Diagnostic, Imported, Importer, Sources, ast, codes};
use wshex_validator::Program;

pub(crate) use self::builtin::{BUILT_IN, built_in};
use self::bundle::{Bundle, Recording};
pub use self::diagnostics::{Diagnostics, Remark, SchemaFix, TextEdit};
use self::documents::Documents;
pub(crate) use self::documents::foreign_format;
pub use self::rules::Rules;
use crate::{ConstraintIds, Error, Flavour, Properties, Wikibase};

/// A schema that has been read, with its imports, and found sound.
pub struct Schema {
    /// In WShEx.
    tree: ast::Schema,
    program: Program,
    warnings: Diagnostics,
    /// The warnings about imported shapes that nothing reaches.
    unreached: Vec<Diagnostic>,
    scope: Scope,
    flavour: Flavour,
    bundle: Bundle,
}

/// How to read schemas.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SchemaReader {
    /// Which RDF a schema in ShEx is about.
    pub flavour: Flavour,
    /// Whether to read ShEx as its author likely meant it.
    pub loose: bool,
    /// Where EntitySchemas come from. Without one, nothing is fetched.
    pub wikibase: Option<Arc<Wikibase>>,
    /// Each test that no value of its property's datatype can pass gets a warning. They change no verdict.
    pub properties: Properties,
}

/// The forms in which a schema can be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// WShEx.
    #[default]
    Wshex,
    /// ShEx over the RDF export, in the flavour that the schema was read with.
    Shex,
    /// The abstract schema.
    Json,
}

impl SchemaReader {
    /// Reads a file; or, if there is none of that name, a built-in schema, an EntitySchema by its id or a schema by its URL.
    pub fn open(&self, name: impl AsRef<Path>) -> Result<Schema, Error> {
        let (name, mut documents) = (name.as_ref(), Documents::new(self.wikibase.as_deref()));
        let root =
            documents.open(name).map_err(|cause| Error::Usage(format!("{}: {cause}", name.display())))?;
        Ok(self.load(root, &mut documents)?)
    }

    /// Reads a text. `name` stands for it in messages, and its imports are looked for beside a file of that name.
    pub fn parse(&self, name: &str, text: &str) -> Result<Schema, Diagnostics> {
        let mut documents = Documents::new(self.wikibase.as_deref());
        let root = documents
            .local(Path::new(name), text.to_owned())
            .map_err(|cause| Diagnostics::of_text(name, text, &cause))?;
        self.load(root, &mut documents)
    }

    /// Applies the safe fixes to a text, until none is left. Returns the new text, and each error that was mended,
    /// with the fix that mended it. A text without errors comes back as it is, and imports are never changed.
    pub fn fix(&self, name: &str, text: &str) -> (String, Vec<Remark>) {
        fixing::apply_safe_fixes(text, &|text| {
            let diagnostics = self.parse(name, text).map_or_else(|errors| errors, |schema| schema.warnings);
            let syntax_errors = parse_alone(name, text).err().map_or(0, |errors| errors.errors());
            fixing::Diagnosis { diagnostics, syntax_errors }
        })
    }

    /// Reads a schema as WShEx, but neither checks nor compiles it.
    pub(crate) fn open_tree(&self, name: &Path) -> Result<(ast::Schema, Arc<Sources>), Error> {
        let mut documents = Documents::new(self.wikibase.as_deref());
        let root =
            documents.open(name).map_err(|cause| Error::Usage(format!("{}: {cause}", name.display())))?;
        let (tree, sources) = self.convert(root, &mut documents)?;
        Ok((tree, Arc::new(sources)))
    }

    /// The same for a text.
    pub(crate) fn parse_tree(&self, name: &str, text: &str) -> Result<(ast::Schema, Arc<Sources>), Error> {
        let mut documents = Documents::new(self.wikibase.as_deref());
        let root = documents.local(Path::new(name), text.to_owned()).map_err(Error::Usage)?;
        Ok(self.convert(root, &mut documents).map(|(tree, sources)| (tree, Arc::new(sources)))?)
    }

    fn options(&self) -> shex_to_wshex::Options {
        let mut options = shex_to_wshex::Options::default();
        options.flavour = self.flavour;
        options.loose = self.loose;
        options
    }

    fn convert(
        &self,
        root: Imported,
        documents: &mut dyn Importer,
    ) -> Result<(ast::Schema, Sources), Diagnostics> {
        let (written, sources) = parse_all(root, documents)?;
        let (tree, list) = shex_to_wshex::to_wshex(written, &sources, self.options());
        if has_errors(&list) { Err(Diagnostics::new(list, Arc::new(sources))) } else { Ok((tree, sources)) }
    }

    /// Converts with all advice, which is yet to be sifted.
    fn review(
        &self,
        root: Imported,
        documents: &mut dyn Importer,
    ) -> Result<(ast::Schema, Sources, Vec<Diagnostic>, Scope), Diagnostics> {
        let (written, sources) = parse_all(root, documents)?;
        let datatypes = self.properties.datatypes().collect();
        let (tree, list, scope) =
            shex_to_wshex::review_and_convert(written, &sources, self.options(), &datatypes);
        if has_errors(&list) {
            return Err(Diagnostics::new(scope.sift(list).0, Arc::new(sources)));
        }
        Ok((tree, sources, list, scope))
    }

    fn load(&self, root: Imported, documents: &mut dyn Importer) -> Result<Schema, Diagnostics> {
        let mut bundle = Bundle::new(self, &root);
        let (tree, sources, mut list, scope) = self.review(root, &mut Recording(&mut bundle, documents))?;
        let (program, faults) = Program::compile(&tree, &sources);
        list.extend(faults);
        let (shown, unreached) = scope.sift(list);
        let warnings = Diagnostics::new(shown, Arc::new(sources));
        match program {
            Some(program) => {
                Ok(Schema { tree, program, warnings, unreached, scope, flavour: self.flavour, bundle })
            }
            None => Err(warnings),
        }
    }
}

fn has_errors(list: &[Diagnostic]) -> bool {
    list.iter().any(Diagnostic::is_error)
}

/// A text and its imports, as they are written.
fn parse_all(root: Imported, documents: &mut dyn Importer) -> Result<(ast::Schema, Sources), Diagnostics> {
    let mut sources = Sources::default();
    let (written, mut list) = wshex_parser::parse_with_imports(&mut sources, root, documents);
    if list.is_empty() {
        return Ok((written, sources));
    }
    // In ShEx, a label that is not defined is no error.
    if !shex_to_wshex::has_shex(&written) {
        list.extend(wshex_parser::check(&written).into_iter().filter(Diagnostic::is_error));
    }
    Err(Diagnostics::new(list, Arc::new(sources)))
}

impl Schema {
    pub(crate) const LARGEST_TEXT: u64 = 64 << 20;

    /// Reads a file, and the files that it imports. For more choices, see [`SchemaReader`].
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        SchemaReader::default().open(path)
    }

    /// Reads a text, as [`SchemaReader::parse`] does by default.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Diagnostics> {
        SchemaReader::default().parse(name, text)
    }

    /// The names of the built-in schemas, which [`from_file`](Self::from_file) takes too.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().filter(|(_, ending, _)| *ending == "wshex").map(|&(name, ..)| name)
    }

    /// The text of a schema file in UTF-8 or UTF-16, or why it is none.
    pub fn read_text(source: impl std::io::Read) -> Result<String, String> {
        use std::io::Read;
        let mut bytes = Vec::new();
        source.take(Self::LARGEST_TEXT + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
        if bytes.len() as u64 > Self::LARGEST_TEXT {
            return Err(format!(
                "this is larger than the limit of {} MiB for a schema",
                Self::LARGEST_TEXT >> 20
            ));
        }
        if Compression::detect(&bytes) != Compression::Plain {
            return Err("this is compressed, as dumps are; a schema is plain text".to_owned());
        }
        wikibase_dump::decode_text(bytes)
    }

    /// What is valid in the schema, but may not be what its author meant.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// The warnings for a job that is given this shape, and so does not use the default one.
    pub fn warnings_for_shape(&self, shape: &str) -> Diagnostics {
        let mut list = self.warnings.list.clone();
        list.retain(|warning| warning.code != codes::HELPER_SHAPE_FIRST);
        let name = ast::Iri::new(shape.trim_matches(['@', '<', '>']));
        let is_named = |label: &ast::Iri| label.last_segment() == name.last_segment();
        let mut named = self.tree.declarations().filter(|shape| is_named(&shape.label)).peekable();
        if named.peek().is_some() && named.all(|shape| self.scope.is_unreached(shape.label.span)) {
            list.extend(self.unreached.iter().cloned());
        }
        Diagnostics::new(list, self.warnings.sources.clone())
    }

    /// The further warnings that it would have, had it been read with these [`SchemaReader::properties`].
    pub fn datatype_warnings(&self, properties: &Properties) -> Diagnostics {
        let mut bundle = self.bundle.clone();
        let mut list = Vec::new();
        if !properties.is_empty()
            && let Ok((mut reader, root)) = bundle.reader_and_root()
        {
            reader.properties = properties.clone();
            if let Ok((_, _, found, scope)) = reader.review(root, &mut bundle) {
                list = scope.sift(found).0;
            }
        }
        let start = |warning: &Diagnostic| (warning.span.file, warning.span.start);
        let is_guess = |warning: &&Diagnostic| {
            matches!(warning.code, codes::IRI_FOR_IDENTIFIER | codes::UNKNOWN_DATATYPE)
        };
        let given: foldhash::HashSet<_> =
            self.warnings.list.iter().filter(|warning| !is_guess(warning)).map(start).collect();
        list.retain(|warning| warning.code == codes::WRONG_DATATYPE && !given.contains(&start(warning)));
        Diagnostics::new(list, self.warnings.sources.clone())
    }

    /// The names of the texts that it was read from: its own, and those of its imports.
    pub fn source_names(&self) -> impl Iterator<Item = &str> {
        self.warnings.sources.names()
    }

    /// The SPARQL query in its comments, with which many EntitySchemas say what they are for.
    pub fn example_query(&self) -> Option<String> {
        shex_to_wshex::example_query(&self.tree)
    }

    /// The schema as one text that stands alone, and a warning for each thing that the syntax cannot say.
    pub fn write(&self, syntax: Syntax) -> Result<(String, Diagnostics), Diagnostics> {
        let (tree, sources) = (self.tree.clone(), &self.warnings.sources);
        let (tree, mut list) = match syntax {
            Syntax::Shex => shex_to_wshex::to_shex(tree, sources, self.flavour),
            Syntax::Wshex | Syntax::Json => (shex_to_wshex::standalone(tree, sources), Vec::new()),
        };
        list.retain(|loss| loss.is_error() || !self.scope.is_unreached(loss.span));
        let (text, losses) = (tree.to_string(), Diagnostics::new(list, sources.clone()));
        if losses.errors() > 0 {
            return Err(losses);
        }
        // Reading the text again gives the one tree and the one layout that it has.
        let settled = parse_alone("the converted schema", &text)?;
        Ok((if syntax == Syntax::Json { settled.to_json() } else { settled.to_string() }, losses))
    }

    /// The labels of its shapes.
    pub fn shapes(&self) -> impl Iterator<Item = &str> {
        self.tree.declarations().map(|shape| shape.label.full.as_str())
    }

    /// Its texts as they were read, with those of its imports, in a form that every later release reads.
    pub fn to_bundle(&self) -> String {
        serde_json::to_string(&self.bundle).unwrap_or_default()
    }

    /// The inverse of [`to_bundle`](Self::to_bundle). It reads no file, and fetches nothing.
    pub fn from_bundle(json: &str) -> Result<Self, Error> {
        let mut bundle = Bundle::from_json(json).map_err(Error::Usage)?;
        let (reader, root) = bundle.reader_and_root().map_err(Error::Usage)?;
        Ok(reader.load(root, &mut bundle)?)
    }

    /// The same schema for a Wikibase with these ids: `InstanceOf` and `SubclassOf` become the paths that they stand
    /// for there. A job does this by itself, with [`Settings::ids`](crate::Settings::ids).
    pub fn with_ids(&self, ids: &ConstraintIds) -> Result<Self, Error> {
        let mut tree = self.tree.clone();
        let mut program = self.program.clone();
        if classes::spell_out(&mut tree, ids)? {
            let (compiled, faults) = Program::compile(&tree, &self.warnings.sources);
            program = compiled.ok_or_else(|| Diagnostics::new(faults, self.warnings.sources.clone()))?;
        }
        Ok(Self {
            tree,
            program,
            warnings: self.warnings.clone(),
            unreached: self.unreached.clone(),
            scope: self.scope.clone(),
            flavour: self.flavour,
            bundle: self.bundle.clone(),
        })
    }

    pub(crate) fn program(&self, ids: Option<&ConstraintIds>) -> Result<Program, Error> {
        match ids {
            Some(ids) => Ok(self.with_ids(ids)?.program),
            None => Ok(self.program.clone()),
        }
    }

    pub(crate) fn tree(&self) -> (&ast::Schema, &Arc<Sources>) {
        (&self.tree, &self.warnings.sources)
    }

    /// The ids that its texts name, also in comments.
    pub(crate) fn ids(&self) -> foldhash::HashSet<crate::EntityId> {
        let words = self
            .warnings
            .sources
            .texts()
            .flat_map(|(_, text)| text.split(|c: char| !c.is_ascii_alphanumeric()));
        words.filter_map(|word| crate::EntityId::parse(word.as_bytes())).collect()
    }

    pub(crate) fn namespace(&self) -> &str {
        self.tree.entity_namespace()
    }
}

impl std::fmt::Debug for Schema {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Schema").field(&self.source_names().next()).finish()
    }
}

/// A schema in the canonical layout, with its comments. Minds only syntax and prefixes.
pub fn format_schema(name: &str, text: &str) -> Result<String, Diagnostics> {
    if let Some(what) = foreign_format(text) {
        return Err(Diagnostics::of_text(name, text, what));
    }
    parse_alone(name, text).map(|tree| tree.to_string())
}

fn parse_alone(name: &str, text: &str) -> Result<ast::Schema, Diagnostics> {
    let mut sources = Sources::default();
    let file = sources.add(name, text);
    let (tree, list) = wshex_parser::parse(&sources, file, None);
    if list.is_empty() { Ok(tree) } else { Err(Diagnostics::new(list, Arc::new(sources))) }
}
