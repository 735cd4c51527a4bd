//! Tests of the command and of the library. They are one program, since linking many takes longer than running them.

#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic")]

mod advice;
mod checkers;
mod common;
mod constraints;
mod current;
mod downloads;
mod drafts;
mod edits;
mod files;
mod findings;
mod fixes;
mod library;
mod lists;
mod live;
mod lsp;
mod meaning;
mod network;
mod other_wikis;
mod outputs;
mod parts;
mod released;
mod reports;
mod rules;
mod schemas;
mod shapes;
mod shex;
mod store;
mod subset;
mod switching;
mod table;
mod trouble;
mod units;
mod validate;
mod xml;
