//! A table as CSV or TSV.

use std::io::{self, Write};

use super::{BUFFER, Field, Rows, Type, Value};
use crate::output::csv;

pub(super) struct Delimited<'a> {
    fields: Vec<Field>,
    delimiter: u8,
    out: &'a mut dyn Write,
    text: Vec<u8>,
    /// The current cell, its place, and how many values it has.
    cell: Vec<u8>,
    place: usize,
    values: usize,
}

impl<'a> Delimited<'a> {
    pub fn begin(fields: Vec<Field>, delimiter: u8, out: &'a mut dyn Write) -> Self {
        let mut text = Vec::new();
        for (place, field) in fields.iter().enumerate() {
            if place > 0 {
                text.push(delimiter);
            }
            csv::cell(&field.name, delimiter, &mut text);
        }
        text.extend_from_slice(csv::line_end(delimiter));
        Self { fields, delimiter, out, text, cell: Vec::new(), place: 0, values: 0 }
    }
}

impl Rows for Delimited<'_> {
    fn value(&mut self, value: Value<'_>) {
        if self.values > 0 {
            self.cell.push(b'|');
        }
        self.values += 1;
        match value {
            Value::Text(text) if self.fields[self.place].is_escaped && text.contains(['|', '\\']) => {
                self.cell.extend_from_slice(text.replace('\\', r"\\").replace('|', r"\x7c").as_bytes());
            }
            Value::Text(text) => self.cell.extend_from_slice(text.as_bytes()),
            other => other.write_bare(&mut self.cell),
        }
    }

    fn end_cell(&mut self) {
        if self.place > 0 {
            self.text.push(self.delimiter);
        }
        if self.fields[self.place].kind == Type::Text && !self.cell.is_empty() {
            csv::cell(&String::from_utf8_lossy(&self.cell), self.delimiter, &mut self.text);
        } else {
            self.text.extend_from_slice(&self.cell);
        }
        self.cell.clear();
        self.values = 0;
        self.place += 1;
    }

    fn end_row(&mut self) -> io::Result<()> {
        self.text.extend_from_slice(csv::line_end(self.delimiter));
        self.place = 0;
        if self.text.len() >= BUFFER {
            self.out.write_all(&self.text)?;
            self.text.clear();
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        self.out.write_all(&self.text)
    }
}
