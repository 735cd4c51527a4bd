//! `wshex schemas`, `wshex completions` and `wshex man`: what the command has to say of itself.

use std::io::{self, Write};

use clap::{Command, CommandFactory};
use clap_mangen::Man;

use super::{Arguments, Exit};
use crate::Error;
use crate::schema::BUILT_IN;

fn print(text: &[u8]) -> Result<Exit, Error> {
    Ok(io::stdout().write_all(text).map(|()| Exit::Done)?)
}

pub(super) fn schemas(name: Option<&str>) -> Result<Exit, Error> {
    if let Some(name) = name {
        let unknown =
            || Error::Usage(format!("no built-in schema is named `{name}`; `wshex schemas` lists them"));
        return print(BUILT_IN.iter().find(|(own, ..)| *own == name).ok_or_else(unknown)?.2.as_bytes());
    }
    let line = |(name, ending, text): &(&str, &str, &str)| {
        let about = text.trim_start_matches("# ").split(['.', '\n']).next().unwrap_or_default();
        format!("{name:16} {:7} {about}\n", if *ending == "rules" { "rules" } else { "schema" })
    };
    print(BUILT_IN.iter().map(line).collect::<String>().as_bytes())
}

pub(super) fn completions(shell: clap_complete::Shell) -> Result<Exit, Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "wshex", &mut script);
    print(&script)
}

/// One page, with a section for each command.
pub(super) fn man() -> Result<Exit, Error> {
    let (mut command, mut page) = (Arguments::command().disable_help_subcommand(true), Vec::new());
    command.build();
    let man = Man::new(command.clone());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_description_section(&mut page)?;
    verbatim(command.get_after_help(), &mut page)?;
    command.get_subcommands().try_for_each(|inner| section(inner, &mut page))?;
    print(&page)
}

fn section(command: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    if command.has_subcommands() {
        return command.get_subcommands().try_for_each(|inner| section(inner, page));
    }
    writeln!(page, ".SH \"{}\"", command.get_bin_name().unwrap_or_default().to_uppercase())?;
    verbatim(Some(format!("{}.", command.get_about().cloned().unwrap_or_default())), page)?;
    verbatim(Some(command.clone().render_usage()), page)?;
    let mut options = Vec::new();
    Man::new(command.clone()).render_options_section(&mut options)?;
    page.extend(String::from_utf8_lossy(&options).replace("\n.SH ", "\n.SS ").bytes());
    verbatim(command.get_after_help(), page)
}

fn verbatim(text: Option<impl ToString>, page: &mut Vec<u8>) -> io::Result<()> {
    for line in text.map(|text| text.to_string()).unwrap_or_default().lines().filter(|line| !line.is_empty())
    {
        let escaped = line.trim_start().replace('\\', "\\e").replace('-', "\\-").replace('\'', "\\(aq");
        writeln!(page, "{}\n\\&{escaped}", if line.starts_with(' ') { ".IP \"\" 4" } else { ".PP" })?;
    }
    Ok(())
}
