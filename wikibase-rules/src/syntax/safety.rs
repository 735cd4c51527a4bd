//! Refuses the rules whose closure would be endless, or would hang on the order of inference.

use std::collections::BTreeSet;

use wshex_parser::{Diagnostic, Span, codes, nearest};

use crate::rule::{Atom, Condition, Operand, Rule, Test, positive};

struct Checker<'a> {
    rule: &'a Rule,
    diagnostics: &'a mut Vec<Diagnostic>,
}

fn has_wildcard(operand: &Operand) -> bool {
    match operand {
        Operand::Call(_, operands) => operands.iter().any(has_wildcard),
        other => *other == Operand::Any,
    }
}

pub(super) fn check(rule: &Rule, diagnostics: &mut Vec<Diagnostic>) {
    let (before, mut checker) = (diagnostics.len(), Checker { rule, diagnostics });
    let bound = checker.body(&rule.body, &BTreeSet::new());
    if positive(&rule.body).next().is_none() {
        checker.refuse(
            rule.span,
            "this rule is unsafe: it has no statement to match",
            "begin with one, such as ?x :P31 :Q5",
        );
    }
    for head in &rule.heads {
        checker.given(head.operands(), head.span, &bound, "so the rule would invent values without end");
    }
    for atom in rule.atoms().filter(|atom| !rule.heads.iter().any(|head| std::ptr::eq(head, *atom))) {
        checker.given(
            [&atom.property],
            atom.span,
            &bound,
            "outside NOT and COUNT, as one for a property must be",
        );
    }
    if diagnostics.len() == before {
        let is_lone = |uses: &[Span], name: &str| uses.len() == 1 && !name.is_empty();
        let anchor = positive(&rule.body).next().filter(|_| rule.heads.is_empty());
        let is_reported = |index| anchor.is_some_and(|atom| atom.variables().any(|own| own == index));
        for (_, lone) in rule
            .variables
            .iter()
            .enumerate()
            .filter(|(index, own)| is_lone(&own.uses, &own.name) && !is_reported(*index))
        {
            diagnostics.push(
                Diagnostic::warning(lone.uses[0], format!("{} is used only once", lone.name))
                    .code(codes::LONE_VARIABLE)
                    .help("if any value will do, write `.`")
                    .fix("write `.`", lone.uses[0], "."),
            );
        }
        diagnostics.extend(unjoined(rule).map(|atom| {
            Diagnostic::warning(
                atom.span,
                "nothing joins this statement to the first, so every pair of their matches is tried",
            )
            .code(codes::CROSS_PRODUCT)
            .help("let them share a variable; on a large input, the rule is stopped with an error")
        }));
    }
}

/// A pattern that shares no variable with the first, not even through others. One with a fixed subject is cheap.
fn unjoined(rule: &Rule) -> Option<&Atom> {
    let mut rest: Vec<_> = positive(&rule.body).collect();
    let is_open = |atom: &&Atom| !matches!(atom.subject, Operand::Constant(_));
    let mut joined: BTreeSet<_> = rest.remove(rest.iter().position(is_open)?).variables().collect();
    while let Some(at) =
        rest.iter().position(|atom| atom.variables().any(|variable| joined.contains(&variable)))
    {
        joined.extend(rest.remove(at).variables());
    }
    rest.into_iter().find(is_open)
}

impl Checker<'_> {
    fn refuse(&mut self, span: Span, message: &str, help: &str) {
        self.diagnostics.push(Diagnostic::error(span, message).code(codes::UNSAFE_RULE).help(help));
    }

    /// Each operand must have one value by now.
    fn given<'o>(
        &mut self,
        operands: impl IntoIterator<Item = &'o Operand>,
        span: Span,
        bound: &BTreeSet<usize>,
        why: &str,
    ) {
        for operand in operands {
            if has_wildcard(operand) {
                self.refuse(
                    span,
                    "this rule is unsafe: `.` is no value that can be concluded or tested",
                    "write a variable that a statement binds",
                );
            }
            for variable in operand
                .variables()
                .into_iter()
                .filter(|variable| !bound.contains(variable))
                .map(|index| &self.rule.variables[index])
            {
                let place = variable.uses.iter().find(|own| own.start >= span.start).unwrap_or(&span);
                let mut error = Diagnostic::error(
                    *place,
                    format!("this rule is unsafe: no statement binds {}, {why}", variable.name),
                )
                .code(codes::UNSAFE_RULE);
                let known = bound
                    .iter()
                    .map(|&index| self.rule.variables[index].name.as_str())
                    .filter(|name| name.len() > 3);
                if let Some(name) = nearest(&variable.name, known) {
                    error = error.help(format!("did you mean `{name}`?")).fix(
                        format!("write `{name}`"),
                        *place,
                        name,
                    );
                }
                self.diagnostics.push(error);
            }
        }
    }

    fn body(&mut self, body: &[Condition], outer: &BTreeSet<usize>) -> BTreeSet<usize> {
        let bound = outer.iter().copied().chain(positive(body).flat_map(Atom::variables)).collect();
        for condition in body {
            match condition {
                Condition::Atom(atom)
                    if atom.operands().any(|operand| matches!(operand, Operand::Call(..))) =>
                {
                    self.refuse(
                        atom.span,
                        "a statement to match cannot hold a function",
                        "bind a variable, and compare that with `=`",
                    );
                }
                Condition::Atom(_) => {}
                Condition::Test(tested, test, span) => {
                    let other = if let Test::Compare(_, _, other) = test { Some(other) } else { None };
                    self.given(
                        other.into_iter().chain([tested]),
                        *span,
                        &bound,
                        "so there is no value to test",
                    );
                }
                Condition::Count { variable, body, span, .. } => {
                    if !self.rule.heads.is_empty() && positive(body).next().is_some() {
                        let message = "this rule is not stratified: what it denies or counts could be inferred after it has fired";
                        self.refuse(
                            *span,
                            message,
                            "only a denial, written with NEVER, can deny or count statements",
                        );
                    }
                    let inner = self.body(body, &bound);
                    if variable
                        .is_some_and(|variable| bound.contains(&variable) || !inner.contains(&variable))
                    {
                        self.refuse(
                            *span,
                            "the variable to count must be bound inside these braces, and not outside",
                            "give it a name of its own",
                        );
                    }
                }
            }
        }
        bound
    }
}
