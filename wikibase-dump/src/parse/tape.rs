//! The cursor over what simd-json has parsed and checked.

use simd_json::{Node, StaticNode};

use super::cursor::{Cursor, Outcome, Problem, Token};

#[derive(Clone)]
pub(super) struct TapeCursor<'a> {
    nodes: &'a [Node<'a>],
    at: usize,
}

impl<'a> TapeCursor<'a> {
    pub fn new(nodes: &'a [Node<'a>]) -> Self {
        Self { nodes, at: 0 }
    }

    fn text(&mut self) -> Outcome<&'a str> {
        let Some(&Node::String(text)) = self.nodes.get(self.at) else { return Err(Problem::Unexpected) };
        self.at += 1;
        Ok(text)
    }

    /// The node after the next value.
    fn end_of_value(&self) -> usize {
        match self.nodes.get(self.at) {
            Some(Node::Object { count, .. } | Node::Array { count, .. }) => self.at + 1 + count,
            _ => self.at + 1,
        }
    }
}

impl<'a> Cursor<'a> for TapeCursor<'a> {
    /// The node after the object or array.
    type Scope = usize;

    fn peek(&self) -> Token {
        match self.nodes.get(self.at) {
            Some(Node::Object { .. }) => Token::Object,
            Some(Node::Array { .. }) => Token::Array,
            Some(Node::String(_)) => Token::String,
            Some(Node::Static(StaticNode::Null)) => Token::Null,
            Some(Node::Static(StaticNode::Bool(_))) | None => Token::Other,
            Some(Node::Static(_)) => Token::Number,
        }
    }

    fn enter(&mut self) -> usize {
        let end = self.end_of_value();
        self.at += 1;
        end
    }

    fn next_element(&mut self, end: &mut usize) -> Outcome<bool> {
        Ok(self.at < *end)
    }

    fn next_key(&mut self, end: &mut usize) -> Outcome<Option<&'a [u8]>> {
        (self.at < *end).then(|| self.word()).transpose()
    }

    fn leave(&mut self, end: usize) -> Outcome<()> {
        self.at = end;
        Ok(())
    }

    fn skip(&mut self) -> Outcome<()> {
        self.leave(self.end_of_value())
    }

    fn word(&mut self) -> Outcome<&'a [u8]> {
        self.text().map(str::as_bytes)
    }

    fn confirm_literal(&self, _: &[u8]) -> Outcome<()> {
        Ok(())
    }

    fn string(&mut self, into: &mut String) -> Outcome<()> {
        self.text().map(|text| into.push_str(text))
    }

    fn number(&mut self) -> Outcome<f64> {
        self.at += 1;
        match self.nodes.get(self.at - 1) {
            Some(&Node::Static(StaticNode::I64(number))) => Ok(number as f64),
            Some(&Node::Static(StaticNode::U64(number))) => Ok(number as f64),
            Some(&Node::Static(StaticNode::F64(number))) => Ok(number),
            _ => Err(Problem::Unexpected),
        }
    }
}
