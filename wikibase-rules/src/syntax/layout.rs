//! Writes tokens in the canonical layout.

use super::lexer::{Sort, Token};

fn new_line(text: &mut String, breaks: usize, indent: usize) {
    if !text.is_empty() {
        text.push_str(if breaks > 1 { "\n\n" } else { "\n" });
    }
    text.push_str(&"  ".repeat(indent));
}

pub(super) fn write(tokens: &[Token<'_>]) -> String {
    let (mut text, mut last, mut depth) = (String::new(), None::<&Token<'_>>, 0);
    for token in tokens {
        depth = token.indent.unwrap_or(depth);
        let inner = if token.indent.is_some() && token.text != "}" || token.sort == Sort::End {
            token.indent.unwrap_or(0)
        } else {
            depth + 1
        };
        for &(comment, breaks) in &token.comments {
            if breaks == 0 && !text.is_empty() {
                text.push_str("  ")
            } else {
                new_line(&mut text, breaks, inner)
            }
            text.push_str(&comment.replace("\r\n", "\n"));
        }
        let is_tight = last.is_some_and(|last| {
            ["(", "^^"].contains(&last.text)
                || ["(", ")", ",", "^^"].contains(&token.text)
                || last.sort == Sort::String && token.sort == Sort::Language
        });
        match token.indent {
            _ if token.sort == Sort::End => new_line(&mut text, 0, 0),
            Some(indent) => new_line(&mut text, token.breaks, indent),
            None if !token.comments.is_empty() => new_line(&mut text, 0, inner),
            None if is_tight => {}
            None => text.push(' '),
        }
        text.push_str(token.text);
        last = Some(token);
    }
    text
}
