//! A table as JSON lines.

use std::io::{self, Write};

use serde::de::IgnoredAny;

use super::{BUFFER, Field, Rows, Value};

pub(super) struct JsonLines<'a> {
    /// Each with what stands before its value.
    fields: Vec<(Field, String)>,
    out: &'a mut dyn Write,
    text: Vec<u8>,
    /// The place of the current cell, and how many values it has.
    place: usize,
    values: usize,
}

impl<'a> JsonLines<'a> {
    pub fn new(fields: Vec<Field>, out: &'a mut dyn Write) -> Self {
        let with_key = |(place, field): (usize, Field)| {
            let key =
                format!("{}{}:", if place == 0 { '{' } else { ',' }, serde_json::Value::from(&*field.name));
            (field, key)
        };
        let fields = fields.into_iter().enumerate().map(with_key).collect();
        Self { fields, out, text: Vec::new(), place: 0, values: 0 }
    }
}

impl Rows for JsonLines<'_> {
    fn value(&mut self, value: Value<'_>) {
        let (field, key) = &self.fields[self.place];
        let text = &mut self.text;
        if self.values > 0 {
            text.push(b',');
        } else {
            text.extend_from_slice(key.as_bytes());
            if field.is_list {
                text.push(b'[');
            }
        }
        self.values += 1;
        // Writing to memory cannot fail.
        match value {
            Value::Null => text.extend_from_slice(b"null"),
            Value::Text(words) => _ = serde_json::to_writer(text, words),
            Value::Id(_) | Value::Date(_) => {
                text.push(b'"');
                value.write_bare(text);
                text.push(b'"');
            }
            Value::Float(number) => _ = serde_json::to_writer(text, &number),
            // JSON has no `.5` or `007`.
            Value::Decimal(amount)
                if serde_json::from_str::<IgnoredAny>(amount.trim_start_matches('+')).is_err() =>
            {
                _ = serde_json::to_writer(text, &amount.parse::<f64>().ok());
            }
            Value::Decimal(_) | Value::Integer(_) => value.write_bare(text),
        }
    }

    fn end_cell(&mut self) {
        let (field, key) = &self.fields[self.place];
        if self.values == 0 {
            self.text.extend_from_slice(key.as_bytes());
            self.text.extend_from_slice(b"null");
        } else if field.is_list {
            self.text.push(b']');
        }
        self.values = 0;
        self.place += 1;
    }

    fn end_row(&mut self) -> io::Result<()> {
        self.text.extend_from_slice(b"}\n");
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
