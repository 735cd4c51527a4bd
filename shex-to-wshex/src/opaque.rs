//! Node constraints on IRIs that end in a hash or a random id, which no schema can mean to test.

use wshex_parser::ast::{Facet, FacetKind, Measure, Member, NodeConstraint, NodeKind, SetTerm};

const SAMPLES: usize = 64;

/// Whether the nodes of a namespace, with names of so many hex digits, meet a constraint. `None` if some do.
pub(crate) fn meets(node: &NodeConstraint, namespace: &str, digits: usize) -> Option<bool> {
    let is_of_kind = match &node.kind {
        None | Some(NodeKind::Iri | NodeKind::NonLiteral) => Some(true),
        Some(NodeKind::Values(set)) => any(set.members.iter().map(|member| covers(member, namespace))),
        _ => Some(false),
    };
    if is_of_kind == Some(false) || node.facets.is_empty() {
        return is_of_kind;
    }
    let mut random = fastrand::Rng::with_seed(1);
    let mut sample =
        || namespace.chars().chain(std::iter::repeat_with(|| random.digit(16)).take(digits)).collect();
    let samples: Vec<String> = std::iter::repeat_with(&mut sample).take(SAMPLES).collect();
    let failures = node.facets.iter().map(|facet| holds(facet, &samples).map(|holds| !holds));
    any(failures.chain([is_of_kind.map(|is| !is)])).map(|fails| !fails)
}

fn any(answers: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let answers: Vec<_> = answers.collect();
    if answers.contains(&Some(true)) { Some(true) } else { (!answers.contains(&None)).then_some(false) }
}

fn covers(member: &Member, namespace: &str) -> Option<bool> {
    match &member.term {
        SetTerm::Iri(iri) if !(member.stem && namespace.starts_with(&iri.full)) => {
            (!iri.full.starts_with(namespace)).then_some(false)
        }
        SetTerm::Iri(_) | SetTerm::Any => {
            any(member.exclusions.iter().map(|exclusion| covers(exclusion, namespace)))
                .map(|excluded| !excluded)
        }
        SetTerm::Literal(_) | SetTerm::Language(_) => Some(false),
    }
}

fn holds(facet: &Facet, samples: &[String]) -> Option<bool> {
    let length = samples.first()?.chars().count() as u64;
    match &facet.kind {
        FacetKind::Pattern { source, flags } if !flags.contains('q') => {
            let modes: String = flags.chars().map(|flag| format!("(?{flag})")).collect();
            let pattern = regex::Regex::new(&(modes + source)).ok()?;
            let matches = samples.iter().filter(|sample| pattern.is_match(sample)).count();
            [0, samples.len()].contains(&matches).then_some(matches > 0)
        }
        FacetKind::Pattern { .. } => None,
        FacetKind::Count(Measure::Length, count) => Some(length == *count),
        FacetKind::Count(Measure::MinLength, count) => Some(length >= *count),
        FacetKind::Count(Measure::MaxLength, count) => Some(length <= *count),
        _ => Some(false),
    }
}
