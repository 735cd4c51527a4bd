//! The layout of `fmt`.

use serde_json::{Value, json};

use super::Context;
use crate::lsp::outline::Dialect;
use crate::{Rules, format_schema};

/// A text with errors stays as it is. Its diagnostics say why.
pub(in crate::lsp) fn format(context: &Context<'_>) -> Value {
    let document = context.document;

    let lay_out = if document.outline().dialect == Dialect::Rules { Rules::format } else { format_schema };
    let Ok(new) = lay_out(&document.origin.name, &document.text.content) else { return Value::Null };
    json!(document.text.edits_to(&new))
}
