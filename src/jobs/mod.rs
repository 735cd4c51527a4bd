//! The jobs: each is a function over a [`Dataset`](crate::dataset::Dataset).

pub(crate) mod constraints;
mod describing;
pub(crate) mod draft;
pub(crate) mod infer;
pub(crate) mod judging;
pub(crate) mod prepare;
pub(crate) mod profile;
pub(crate) mod shapes;
pub(crate) mod store;
pub(crate) mod subset;
pub(crate) mod summary;
pub(crate) mod table;
pub(crate) mod validate;
