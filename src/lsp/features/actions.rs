//! The fixes of diagnostics, as code actions.

use serde_json::{Value, json};

use super::Context;
use crate::Rules;
use crate::lsp::checker::Finding;
use crate::lsp::document::Document;
use crate::lsp::outline::Dialect;
use crate::lsp::protocol::TextEdit;

pub(in crate::lsp) const QUICK_FIX: &str = "quickfix";
pub(in crate::lsp) const FIX_ALL: &str = "source.fixAll";

pub(in crate::lsp) fn actions(context: &Context<'_>, findings: &[Finding]) -> Value {
    let uri = &context.parameters.text_document.uri;
    let only = context.parameters.context["only"].as_array();
    let is_asked_for = |kind: &str| {
        only.is_some_and(|only| only.iter().filter_map(Value::as_str).any(|own| kind.starts_with(own)))
    };
    let mut actions = Vec::new();
    if only.is_none() || is_asked_for(QUICK_FIX) {
        // The cursor need only be on the line.
        let asked = context.document.text.range(&context.bytes());
        let is_near = |finding: &&Finding| {
            finding.range.start.line <= asked.end.line && asked.start.line <= finding.range.end.line
        };
        for finding in findings.iter().filter(is_near) {
            for fix in &finding.fixes {
                actions.push(json!({
                    "title": fix.title,
                    "kind": QUICK_FIX,
                    "isPreferred": fix.is_safe,
                    "diagnostics": [finding.diagnostic],
                    "edit": {"changes": {uri: fix.edits}},
                }));
            }
        }
    }
    // It may take many checks, and editors ask for the other kinds whenever the cursor moves.
    if is_asked_for(FIX_ALL) {
        let edits = safe_edits(context);
        if !edits.is_empty() {
            actions.push(
                json!({"title": "apply all safe fixes", "kind": FIX_ALL, "edit": {"changes": {uri: edits}}}),
            );
        }
    }
    actions.into()
}

/// Those of `check --fix`.
fn safe_edits(context: &Context<'_>) -> Vec<TextEdit> {
    let Document { origin, text, .. } = &**context.document;
    let (fixed, _) = match context.document.outline().dialect {
        Dialect::Rules => Rules::fix(&origin.name, &text.content),
        Dialect::Wshex | Dialect::Shex => context.workspace.reader.fix(&origin.name, &text.content),
    };
    text.edits_to(&fixed)
}
