//! Gives each shape of a merged schema one short label, and settles what each reference means.

use std::path::Path;

use foldhash::{HashMap, HashSet};
use wshex_parser::ast::{Iri, ItemKind, NodeKind, Schema, ShapeExpr, ShapeKind, Spelling};
use wshex_parser::graph::{components, is_cycle};
use wshex_parser::{Diagnostic, Editor, FileId, Node, Role, Sources, codes, nearest};

use crate::slips::{report, slip};
use crate::traits::node_kind;

struct Label {
    written: Iri,
    name: String,
}

struct Resolver<'a> {
    labels: Vec<Label>,
    by_iri: HashMap<String, Vec<usize>>,
    sources: &'a Sources,
    shex_files: &'a [FileId],
    loose: bool,
    diagnostics: &'a mut Vec<Diagnostic>,
}

/// In `shex_files`, a reference that has no meaning becomes `Undecided`.
pub(crate) fn resolve(
    schema: &mut Schema,
    sources: &Sources,
    shex_files: &[FileId],
    loose: bool,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let mut resolver =
        Resolver { labels: Vec::new(), by_iri: HashMap::default(), sources, shex_files, loose, diagnostics };
    let groups = schema
        .nodes()
        .filter_map(|node| if let Node::Triple(group) = node { group.label.as_ref() } else { None });
    let mut taken = HashSet::default();
    schema
        .declarations()
        .map(|shape| &shape.label)
        .chain(groups)
        .for_each(|label| resolver.define(label, &mut taken));
    schema.items.iter_mut().for_each(|item| item.edit(&mut resolver));
    break_cycles(schema, shex_files, diagnostics);
}

impl Resolver<'_> {
    fn stem(&self, file: FileId) -> &str {
        Path::new(self.sources.name(file)).file_stem().and_then(|stem| stem.to_str()).unwrap_or_default()
    }

    fn define(&mut self, label: &Iri, taken: &mut HashSet<String>) {
        let namesakes = self.by_iri.entry(label.full.clone()).or_default();
        let earlier = namesakes.last().map(|&index| self.labels[index].written.span);
        // Twice in one file is an error, which the check of the schema words.
        if earlier.is_some_and(|earlier| earlier.file == label.span.file) {
            return;
        }
        namesakes.push(self.labels.len());
        // Without a base, `<#name>` is relative to its own file, and so is no other file's label.
        if let Some(earlier) = earlier
            && !label.full.starts_with('#')
        {
            let help = if label.to_string().starts_with("<#") {
                "rename one, or give each schema a BASE of its own"
            } else {
                "begin labels with `#`, which keeps those of different schemas apart"
            };
            let problem = format!("{label} is defined in two schemas; each refers to its own");
            let warning = Diagnostic::warning(label.span, problem).code(codes::SHARED_LABEL);
            self.diagnostics.push(warning.related(earlier, "also here").help(help));
        }
        let own = Some(label.last_segment()).filter(|name| !name.is_empty()).unwrap_or("shape");
        let qualified =
            format!("{}-{own}", self.stem(label.span.file).replace(|c: char| !c.is_alphanumeric(), "-"));
        let mut candidates = [own.to_owned(), qualified.clone()]
            .into_iter()
            .chain((2..).map(|number| format!("{qualified}-{number}")));
        let name = candidates.find(|name| taken.insert(name.clone())).unwrap_or_default();
        self.labels.push(Label { written: label.clone(), name });
    }

    fn find(&self, used: &Iri) -> Option<&Label> {
        let namesakes =
            || self.by_iri.get(&used.full).into_iter().flatten().map(|&index| &self.labels[index]);
        // A schema is cited by any of its addresses, and a file with or without its ending.
        let in_named_file = || {
            let (document, fragment) = used.full.split_once('#')?;
            let stem = Path::new(document.rsplit(':').next()?).file_stem()?;
            let has_fragment =
                |label: &&Label| label.written.full.split_once('#').is_some_and(|(_, own)| own == fragment);
            self.labels.iter().filter(has_fragment).find(|label| stem == self.stem(label.written.span.file))
        };
        namesakes()
            .find(|label| label.written.span.file == used.span.file)
            .or_else(|| namesakes().next())
            .or_else(in_named_file)
    }

    /// Another file may have other prefixes, and another base.
    fn spelled_in(file: FileId, label: &Iri) -> String {
        if label.span.file == file { label.to_string() } else { format!("<{}>", label.full) }
    }

    fn undefined(&mut self, used: &Iri) -> ShapeKind {
        let mut alike =
            self.labels.iter().filter(|label| label.written.last_segment() == used.last_segment());
        let evident = alike.next().filter(|_| alike.next().is_none()).map(|label| label.written.clone());
        let near = nearest(
            used.last_segment(),
            self.labels.iter().take(1000).map(|label| label.written.last_segment()),
        );
        let problem = format!("{used} is not defined");
        if let Some(label) = evident {
            let meant = Self::spelled_in(used.span.file, &label);
            let warning = slip(codes::UNDEFINED_LABEL, used.span, &problem).fix(
                format!("write `@{meant}`"),
                used.span,
                &meant,
            );
            if report(self.diagnostics, self.loose, warning, &format!("@{meant}")) {
                return ShapeKind::Reference(label);
            }
        } else {
            let warning = slip(
                codes::UNDEFINED_LABEL,
                used.span,
                format!("{problem}, so what hangs on it is undecided"),
            );
            let near = self.labels.iter().take(1000).find(|label| Some(label.written.last_segment()) == near);
            self.diagnostics.push(match near.map(|label| Self::spelled_in(used.span.file, &label.written)) {
                Some(meant) => warning.help(format!("did you mean `{meant}`?")).fix(
                    format!("write `{meant}`"),
                    used.span,
                    meant,
                ),
                None => warning.help("define it, or import the schema that does"),
            });
        }
        ShapeKind::Undecided(format!("the shape {problem}"))
    }
}

impl Editor for Resolver<'_> {
    fn shape(&mut self, expression: &mut ShapeExpr) {
        let (span, is_shex) = (expression.span, self.shex_files.contains(&expression.span.file));
        if let ShapeKind::Reference(label) = &expression.kind
            && is_shex
            && self.find(label).is_none()
        {
            expression.kind = self.undefined(label);
        } else if let Some(NodeKind::Datatype(name)) = node_kind(expression)
            && is_shex
            && self.find(name).is_some()
        {
            let problem = format!("without `@`, {name} is read as a datatype, which no value has");
            let is_repaired = report(
                self.diagnostics,
                self.loose,
                slip(codes::MISSING_AT, span, &problem),
                &format!("@{name}"),
            );
            expression.kind =
                if is_repaired { ShapeKind::Reference(name.clone()) } else { ShapeKind::Never(problem) };
        }
    }

    fn iri(&mut self, iri: &mut Iri, role: Role) {
        if role == Role::Label
            && let Some(label) = self.find(iri)
        {
            (iri.full, iri.spelling) = (label.name.clone(), Spelling::default());
        }
    }
}

/// The references that an expression makes on its own node.
fn references<'a>(expression: &'a mut ShapeExpr, found: &mut Vec<&'a mut ShapeExpr>) {
    if matches!(expression.kind, ShapeKind::Reference(_)) {
        return found.push(expression);
    }
    match &mut expression.kind {
        ShapeKind::And(parts) | ShapeKind::Or(parts) | ShapeKind::Beside(parts) => {
            parts.iter_mut().for_each(|part| references(part, found))
        }
        ShapeKind::Not(inner) => references(inner, found),
        _ => {}
    }
}

fn break_cycles(schema: &mut Schema, shex_files: &[FileId], diagnostics: &mut Vec<Diagnostic>) {
    let numbers: HashMap<String, usize> =
        schema.declarations().map(|shape| shape.label.full.clone()).zip(0..).collect();
    let target = |used: &ShapeExpr| {
        if let ShapeKind::Reference(label) = &used.kind { numbers.get(&label.full).copied() } else { None }
    };
    let mut uses = Vec::new();
    for item in &mut schema.items {
        if let ItemKind::Shape(shape) = &mut item.kind {
            let mut found = Vec::new();
            references(&mut shape.expression, &mut found);
            uses.push(found);
        }
    }
    let edges: Vec<Vec<usize>> =
        uses.iter().map(|found| found.iter().filter_map(|used| target(used)).collect()).collect();
    for component in components(&edges).into_iter().filter(|component| is_cycle(component, &edges)) {
        for &member in &component {
            for used in uses[member].iter_mut().filter(|used| {
                shex_files.contains(&used.span.file)
                    && target(used).is_some_and(|index| component.contains(&index))
            }) {
                let problem =
                    format!("the shape {} is defined by itself", used.to_string().trim_start_matches('@'));
                let warning =
                    Diagnostic::warning(used.span, format!("{problem}, so what hangs on it is undecided"))
                        .code(codes::CIRCULAR_DEFINITION);
                diagnostics.push(warning.help("a cycle must pass through a triple constraint"));
                used.kind = ShapeKind::Undecided(problem);
            }
        }
    }
}
