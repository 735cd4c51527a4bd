//! Reads keyword arguments into any struct that serde can fill. A list may be given as one value or as any iterable.

use std::fmt;
use std::path::PathBuf;

use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use serde::Deserialize;
use serde::de::value::{SeqDeserializer, StrDeserializer};
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, Visitor,
};

use crate::errors;

/// Keywords that `T` does not have are left alone, and `None` stands for one that is left out.
pub fn read<T: DeserializeOwned>(keywords: &Bound<'_, PyDict>) -> PyResult<T> {
    let mut access = Keywords { entries: keywords.iter(), name: String::new(), value: None };
    let result = T::deserialize(de::value::MapAccessDeserializer::new(&mut access));
    result.map_err(|fault| fault.into_error(keywords.py(), &access.name))
}

/// One keyword.
pub fn read_one<T: DeserializeOwned>(keywords: &Bound<'_, PyDict>, name: &str) -> PyResult<Option<T>> {
    let Some(value) = keywords.get_item(name)? else { return Ok(None) };
    Option::deserialize(Value(value)).map_err(|fault| fault.into_error(keywords.py(), name))
}

#[derive(Debug)]
enum Fault {
    /// The value is of the wrong type.
    Type(PyErr),
    /// It is of the right type, and makes no sense.
    Value(String),
    /// The user's own iterator raised this.
    Raised(PyErr),
}

impl Fault {
    fn into_error(self, py: Python<'_>, name: &str) -> PyErr {
        match self {
            Self::Type(error) => PyTypeError::new_err(format!("{name}: {}", error.value(py))),
            Self::Value(cause) => errors::named(py, "UsageError", &format!("{name}: {cause}")),
            Self::Raised(error) => error,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Type(error) | Self::Raised(error) => error.fmt(f),
            Self::Value(cause) => f.write_str(cause),
        }
    }
}

impl std::error::Error for Fault {}

impl de::Error for Fault {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self::Value(cause.to_string())
    }

    fn unknown_variant(word: &str, choices: &'static [&'static str]) -> Self {
        let choices: Vec<_> = choices.iter().map(|choice| format!("{choice:?}")).collect();
        Self::Value(format!("{word:?} is not one of {}", choices.join(", ")))
    }
}

struct Keywords<'py, I> {
    entries: I,
    /// The keyword that is being read.
    name: String,
    value: Option<Bound<'py, PyAny>>,
}

impl<'de, 'py, I: Iterator<Item = (Bound<'py, PyAny>, Bound<'py, PyAny>)>> MapAccess<'de>
    for Keywords<'py, I>
{
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, Fault> {
        let Some((name, value)) = self.entries.find(|(_, value)| !value.is_none()) else { return Ok(None) };
        self.name = name.to_string();
        self.value = Some(value);
        seed.deserialize(StrDeserializer::new(&self.name)).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Fault> {
        let value = self.value.take().ok_or_else(|| Fault::Value("it has no value".to_owned()))?;
        seed.deserialize(Value(value))
    }
}

struct Value<'py>(Bound<'py, PyAny>);

impl<'py> Value<'py> {
    fn extract<T: FromPyObjectOwned<'py>>(&self) -> Result<T, Fault> {
        let error: PyErr = match self.0.extract() {
            Ok(value) => return Ok(value),
            Err(error) => error.into(),
        };
        if error.is_instance_of::<PyOverflowError>(self.0.py()) {
            return Err(Fault::Value(format!("{} is out of range", self.0)));
        }
        Err(Fault::Type(error))
    }

    /// A string, or a path as one.
    fn text(&self) -> Result<String, Fault> {
        self.extract().or_else(|fault| match self.extract::<PathBuf>() {
            Ok(path) => {
                path.into_os_string().into_string().map_err(|_| Fault::Value("it is not UTF-8".to_owned()))
            }
            Err(_) => Err(fault),
        })
    }
}

impl<'de> IntoDeserializer<'de, Fault> for Value<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Value<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_string(self.text()?)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_bool(self.extract()?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_u64(self.extract()?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        if self.0.is_none() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let items = match self.0.try_iter() {
            Ok(items) if !self.0.is_instance_of::<PyString>() => {
                items.collect::<PyResult<_>>().map_err(Fault::Raised)?
            }
            _ => vec![self.0],
        };
        SeqDeserializer::new(items.into_iter().map(Value)).deserialize_any(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_enum(StrDeserializer::new(&self.text()?))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 f32 f64 char str string bytes byte_buf unit unit_struct newtype_struct tuple
        tuple_struct map struct identifier
    }
}
