//! A table as Arrow's record batches, in a Parquet file or in Arrow's own stream.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::builder::{ArrayBuilder, Date32Builder, Float64Builder, Int64Builder, StringBuilder};
use arrow_array::{ArrayRef, ListArray, RecordBatch};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{DataType, Field as ArrowField, FieldRef, Schema};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::{Field, Rows, Type, Value};

/// A batch ends at about so many bytes, and a group of Parquet's rows at the second figure.
const BATCH_BYTES: usize = 4 << 20;
const GROUP_BYTES: usize = 64 << 20;

enum Builder {
    Text(StringBuilder),
    Integer(Int64Builder),
    Number(Float64Builder),
    Date(Date32Builder),
}

impl Builder {
    fn new(kind: Type) -> (Self, DataType) {
        match kind {
            Type::Text => (Self::Text(StringBuilder::new()), DataType::Utf8),
            Type::Integer => (Self::Integer(Int64Builder::new()), DataType::Int64),
            Type::Number => (Self::Number(Float64Builder::new()), DataType::Float64),
            Type::Date => (Self::Date(Date32Builder::new()), DataType::Date32),
        }
    }

    fn append(&mut self, value: Value<'_>) {
        match (self, value) {
            (Self::Text(texts), Value::Text(text)) => texts.append_value(text),
            (Self::Text(texts), _) => texts.append_null(),
            (Self::Integer(numbers), Value::Integer(number)) => numbers.append_value(number),
            (Self::Integer(numbers), _) => numbers.append_null(),
            (Self::Number(numbers), Value::Float(number)) => numbers.append_value(number),
            (Self::Number(numbers), Value::Decimal(amount)) => numbers.append_option(amount.parse().ok()),
            (Self::Number(numbers), _) => numbers.append_null(),
            (Self::Date(days), Value::Date(day)) => days.append_value(day.since_1970),
            (Self::Date(days), _) => days.append_null(),
        }
    }

    fn finish(&mut self) -> ArrayRef {
        match self {
            Self::Text(builder) => ArrayBuilder::finish(builder),
            Self::Integer(builder) => ArrayBuilder::finish(builder),
            Self::Number(builder) => ArrayBuilder::finish(builder),
            Self::Date(builder) => ArrayBuilder::finish(builder),
        }
    }
}

/// Where the lists of a column end, and which are null.
struct Lists {
    item: FieldRef,
    lengths: Vec<usize>,
    nulls: NullBufferBuilder,
}

struct Column {
    values: Builder,
    lists: Option<Lists>,
}

impl Column {
    fn new(field: &Field) -> (Self, ArrowField) {
        let (values, mut datatype) = Builder::new(field.kind);
        let mut lists = None;
        if field.is_list {
            let item = Arc::new(ArrowField::new_list_field(datatype, true));
            datatype = DataType::List(item.clone());
            lists = Some(Lists { item, lengths: Vec::new(), nulls: NullBufferBuilder::new(0) });
        }
        (Self { values, lists }, ArrowField::new(&field.name, datatype, true))
    }

    fn finish(&mut self) -> io::Result<ArrayRef> {
        let values = self.values.finish();
        let Some(Lists { item, lengths, nulls }) = &mut self.lists else { return Ok(values) };
        let offsets = OffsetBuffer::from_lengths(lengths.drain(..));
        Ok(Arc::new(
            ListArray::try_new(item.clone(), offsets, values, nulls.finish()).map_err(io::Error::other)?,
        ))
    }
}

/// Each writes to memory, since Parquet's writer wants an output that can go to another thread.
enum Encoder {
    Parquet(Box<ArrowWriter<Vec<u8>>>),
    Stream(Box<StreamWriter<Vec<u8>>>),
}

pub(super) struct Batches<'a> {
    schema: Arc<Schema>,
    columns: Vec<Column>,
    encoder: Encoder,
    out: &'a mut dyn Write,
    /// The place of the current cell, and how many values it has.
    place: usize,
    values: usize,
    /// About those of the current batch.
    bytes: usize,
    id: Vec<u8>,
}

impl<'a> Batches<'a> {
    pub fn begin(fields: Vec<Field>, is_parquet: bool, out: &'a mut dyn Write) -> io::Result<Self> {
        let (columns, fields): (Vec<Column>, Vec<ArrowField>) = fields.iter().map(Column::new).unzip();
        let schema = Arc::new(Schema::new(fields));
        let encoder = if is_parquet {
            let properties = WriterProperties::builder()
                .set_compression(Compression::SNAPPY)
                .set_max_row_group_bytes(Some(GROUP_BYTES))
                .build();
            Encoder::Parquet(Box::new(ArrowWriter::try_new(Vec::new(), schema.clone(), Some(properties))?))
        } else {
            Encoder::Stream(Box::new(StreamWriter::try_new(Vec::new(), &schema).map_err(io::Error::other)?))
        };
        Ok(Self { schema, columns, encoder, out, place: 0, values: 0, bytes: 0, id: Vec::new() })
    }

    fn end_batch(&mut self) -> io::Result<()> {
        self.bytes = 0;
        let arrays = self.columns.iter_mut().map(Column::finish).collect::<io::Result<_>>()?;
        let batch = RecordBatch::try_new(self.schema.clone(), arrays).map_err(io::Error::other)?;
        let encoded = match &mut self.encoder {
            Encoder::Parquet(writer) => {
                writer.write(&batch)?;
                writer.inner_mut()
            }
            Encoder::Stream(writer) => {
                writer.write(&batch).map_err(io::Error::other)?;
                writer.get_mut()
            }
        };
        self.out.write_all(&std::mem::take(encoded))
    }
}

impl Rows for Batches<'_> {
    fn value(&mut self, value: Value<'_>) {
        let value = match value {
            Value::Id(id) => {
                self.id.clear();
                id.write_to(&mut self.id);
                Value::Text(str::from_utf8(&self.id).unwrap_or_default())
            }
            other => other,
        };
        if let Value::Text(text) = value {
            self.bytes += text.len();
        }
        self.columns[self.place].values.append(value);
        self.values += 1;
    }

    fn end_cell(&mut self) {
        let column = &mut self.columns[self.place];
        match &mut column.lists {
            Some(lists) => {
                lists.lengths.push(self.values);
                lists.nulls.append(self.values > 0);
            }
            None if self.values == 0 => column.values.append(Value::Null),
            None => {}
        }
        self.bytes += size_of::<u64>() * self.values.max(1);
        self.values = 0;
        self.place += 1;
    }

    fn end_row(&mut self) -> io::Result<()> {
        self.place = 0;
        if self.bytes >= BATCH_BYTES { self.end_batch() } else { Ok(()) }
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        if self.bytes > 0 {
            self.end_batch()?;
        }
        let rest = match self.encoder {
            Encoder::Parquet(writer) => writer.into_inner()?,
            Encoder::Stream(writer) => writer.into_inner().map_err(io::Error::other)?,
        };
        self.out.write_all(&rest)
    }
}
