//! Compiles the tests that property constraints are made of, and notes what they need of an index.

use wikibase_dump::{EntityId, PropertyId, Time};
use wshex_parser::ast::{self, Fact, Iri, Separators, ShapeExpr};
use wshex_parser::{Diagnostic, Span, codes};

use super::{Compiler, Position};
use crate::comparison::{Check, Limit, Range};
use crate::index::exact;
use crate::node::{Format, check_format};
use crate::plan::Expr;

impl Compiler<'_> {
    pub(super) fn check(&mut self, check: &ast::Check, written: &ShapeExpr, position: Position) -> Expr {
        let compiled = match check {
            ast::Check::Fact(fact) => Check::Fact(*fact),
            ast::Check::Rank(rank) => Check::Rank(*rank),
            ast::Check::Peers(peers, Separators::Listed(listed), count) => {
                Check::Peers(*peers, Some(self.properties(listed)), (*count).into())
            }
            ast::Check::Peers(peers, Separators::All, count) => Check::Peers(*peers, None, (*count).into()),
            ast::Check::Unique(separators) => self.unique(separators, position),
            ast::Check::Range(range) => {
                let limits = range.limits.each_ref().map(|limit| self.limit(limit, written.span));
                Check::Range(Range {
                    limits,
                    from: range.from.as_ref().map(|other| self.property(other)),
                    in_years: range.in_years,
                })
            }
            ast::Check::Units(units) => {
                Check::Units(units.iter().map(|unit| unit.as_ref().map(|unit| self.unit(unit))).collect())
            }
            ast::Check::Overlaps(lists) => {
                Check::Overlaps(lists.each_ref().map(|list| self.properties(list)))
            }
            ast::Check::ValueOf(property) => Check::ValueOf(self.property(property)),
            ast::Check::CommonsPage(prefix) => Check::CommonsPage(prefix.clone()),
            ast::Check::Format(pattern) => {
                let fault = (!self.is_trusted).then(|| check_format(pattern).err()).flatten();
                self.diagnostics.extend(fault.map(|cause| {
                    Diagnostic::error(written.span, format!("this pattern is invalid: {cause}"))
                        .code(codes::BAD_FACET)
                }));
                Check::Format(Format::new(pattern))
            }
            _ => return Expr::Undecided(self.site_expecting(written)),
        };
        self.context.looks_around += usize::from(matches!(
            compiled,
            Check::Peers(..) | Check::Unique { .. } | Check::Range(_) | Check::Rank(_)
        ));
        self.note_for_index(&compiled, written.span, position);
        Expr::Check(Box::new(compiled), self.site_expecting(written))
    }

    fn unique(&mut self, separators: &[Iri], position: Position) -> Check {
        let separators = self.properties(separators);
        let Some(property) = position.property else { return Check::Unique { separators, list: 0 } };
        let lists = &mut self.plan.index.properties.entry(property).or_default().unique;
        let list = lists.iter().position(|known| *known == separators).unwrap_or(lists.len());
        if list == lists.len() {
            lists.push(separators.clone());
        }
        Check::Unique { separators, list }
    }

    fn note_for_index(&mut self, check: &Check, span: Span, position: Position) {
        if !matches!(
            check,
            Check::Unique { .. } | Check::CommonsPage(_) | Check::Fact(Fact::OnCycle | Fact::LeadsCycle)
        ) {
            return;
        }
        self.context.bound_to_property += 1;
        let Some(property) = position.property else {
            // A labelled shape is compiled by itself too, and then has no value to test.
            return self.diagnostics.extend(position.on_value.then(|| {
                Diagnostic::error(span, "this test must stand after one property")
                    .code(codes::MISPLACED_SYNTAX)
            }));
        };
        let wanted = self.plan.index.properties.entry(property).or_default();
        match check {
            Check::Unique { .. } => wanted.unique_in_snaks |= self.context.is_snak,
            Check::CommonsPage(prefix) => wanted.page_prefixes.push(prefix.clone()),
            _ => _ = self.plan.index.cycles.insert(property),
        }
    }

    fn properties(&mut self, iris: &[Iri]) -> Vec<PropertyId> {
        iris.iter().map(|iri| self.property(iri)).collect()
    }

    fn unit(&mut self, iri: &Iri) -> EntityId {
        iri.last_segment().parse().unwrap_or_else(|_| {
            self.diagnostics.push(
                Diagnostic::error(iri.span, format!("{iri} is no unit"))
                    .code(codes::BAD_VALUE)
                    .help("a unit is an item, such as :Q11573"),
            );
            EntityId::default()
        })
    }

    fn limit(&mut self, limit: &ast::Limit, span: Span) -> Limit {
        let compiled = match limit {
            ast::Limit::Now => Some(Limit::Now),

            ast::Limit::Amount(amount, unit) => {
                exact(amount).map(|amount| Limit::Amount(amount, unit.as_ref().map(|unit| self.unit(unit))))
            }
            ast::Limit::Time(timestamp, timezone) => Time {
                timestamp: timestamp.as_str(),
                calendar: "",
                precision: 0,
                timezone: *timezone,
                before: 0,
                after: 0,
            }
            .seconds()
            .map(Limit::Seconds),
            _ => Some(Limit::Open),
        };
        compiled.unwrap_or_else(|| {
            self.diagnostics.push(
                Diagnostic::error(span, format!("{limit} is no limit"))
                    .code(codes::BAD_VALUE)
                    .help("write a number, or a time such as \"1900-01-31\""),
            );
            Limit::Open
        })
    }
}
