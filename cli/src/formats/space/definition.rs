//! A space that has been read and checked: its parameters, in an order that puts parents first.

use super::expr::{Expr, Rule, Value};
use super::parameter::Parameter;
use super::source::{Clause, Dialect, Draft};
use crate::formats::error::{InputError, quoted};
use crate::formats::text::Text;
use leaps_engine::Job;
use std::collections::BTreeSet;

/// The most memory that a list of configurations may take, in bytes.
const MAX_LIST_BYTES: usize = 2 << 30;
/// About what a [`Setting`] takes besides its text.
const SETTING_BYTES: usize = 150;

/// One configuration: its active parameters, in file order.
pub(crate) type Assignment = Vec<Setting>;

/// One parameter and its value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Setting {
    /// The parameter.
    pub(crate) name: String,
    /// The value, as the solver gets it.
    pub(crate) value: String,
    /// The text that irace puts in front of the value.
    pub(crate) switch: Option<String>,
}

#[derive(Debug)]
pub(super) struct Definition {
    pub(super) dialect: Dialect,
    pub(super) parameters: Vec<Parameter>,
    pub(super) forbidden: Vec<Rule>,
    /// The parameters' indices: file order, except that each comes after those it depends on.
    pub(super) order: Vec<usize>,
    pub(super) default: Option<Assignment>,
}

impl Definition {
    pub(super) fn new(draft: Draft, text: &Text) -> Result<Definition, InputError> {
        let Draft { dialect, parameters, forbidden: clauses, .. } = draft;
        if parameters.is_empty() {
            return Err(text.error("the file declares no parameter"));
        }
        let order = parents_first(&parameters, text)?;
        let mut space = Definition { dialect, parameters, forbidden: vec![], order, default: None };
        if dialect == Dialect::Pcs {
            space.default = Some(space.allowed_default(&clauses)?);
        }
        space.forbidden = clauses.into_iter().map(|clause| clause.rule).collect();
        Ok(space)
    }

    fn allowed_default(&self, clauses: &[Clause]) -> Result<Assignment, InputError> {
        let mut values = self.blank();
        for &index in &self.order {
            let parameter = &self.parameters[index];
            let default = parameter.default.as_deref().unwrap_or_default();
            values[index] = parameter.options(&values).find(default).unwrap_or(Value::Missing);
        }
        match clauses.iter().find(|clause| clause.rule.expr.holds(&values)) {
            Some(Clause { text, offset, .. }) => {
                Err(text.error_at_offset(*offset, "this clause forbids the default configuration"))
            }
            None => Ok(self.assignment(&values)),
        }
    }

    /// A value for each parameter, all missing.
    pub(super) fn blank(&self) -> Vec<Value<'_>> {
        vec![Value::Missing; self.parameters.len()]
    }

    /// The first clause that forbids these values.
    pub(super) fn objection(&self, values: &[Value]) -> Option<&Rule> {
        self.forbidden.iter().find(|rule| rule.expr.holds(values))
    }

    pub(super) fn assignment(&self, values: &[Value]) -> Assignment {
        let setting = |(parameter, value): (&Parameter, &Value)| {
            let value = match value {
                Value::Choice(text, _) => (*text).to_owned(),
                other => other.number()?.to_string(),
            };
            Some(Setting { name: parameter.name.clone(), value, switch: parameter.switch.clone() })
        };
        self.parameters.iter().zip(values).filter_map(setting).collect()
    }

    /// The most configurations that one list may hold.
    pub(super) fn capacity(&self) -> usize {
        let bytes = |parameter: &Parameter| {
            let values = parameter.choices().into_iter().flat_map(|choices| &choices.values);
            let longest = values.map(String::len).max().unwrap_or(0);
            let switch = parameter.switch.as_ref().map_or(0, String::len);
            SETTING_BYTES + parameter.name.len() + switch + longest
        };
        Job::MAX_CONFIGS.min(MAX_LIST_BYTES / self.parameters.iter().map(bytes).sum::<usize>())
    }

    /// About the work of filling in and checking one configuration.
    pub(super) fn weight(&self) -> usize {
        let rules = self.forbidden.iter().map(|rule| &rule.expr);
        let expressions = self.parameters.iter().flat_map(Parameter::expressions).chain(rules);
        self.parameters.len() + expressions.map(Expr::size).sum::<usize>()
    }
}

fn parents_first(parameters: &[Parameter], text: &Text) -> Result<Vec<usize>, InputError> {
    let parents_of = |child: &Parameter| child.expressions().flat_map(Expr::parameters).collect();
    let mut waiting: Vec<BTreeSet<usize>> = parameters.iter().map(parents_of).collect();
    let mut children = vec![Vec::new(); parameters.len()];
    for (child, parents) in waiting.iter().enumerate() {
        parents.iter().for_each(|&parent| children[parent].push(child));
    }
    let mut ready: BTreeSet<usize> =
        (0..waiting.len()).filter(|&i| waiting[i].is_empty()).collect();
    let mut order = Vec::new();
    while let Some(parent) = ready.pop_first() {
        order.push(parent);
        for &child in &children[parent] {
            waiting[child].remove(&parent);
            if waiting[child].is_empty() {
                ready.insert(child);
            }
        }
    }
    match waiting.iter().position(|parents| !parents.is_empty()) {
        Some(stuck) => Err(cycle_error(parameters, &waiting, stuck, text)),
        None => Ok(order),
    }
}

fn cycle_error(
    parameters: &[Parameter],
    waiting: &[BTreeSet<usize>],
    stuck: usize,
    text: &Text,
) -> InputError {
    const SHOWN: usize = 10;
    let ancestors =
        |from| std::iter::successors(Some(from), |&i: &usize| waiting[i].first().copied());
    // So many steps up from any stuck parameter, the walk is inside a cycle.
    let start = ancestors(stuck).nth(parameters.len()).unwrap_or(stuck);
    let others = ancestors(start).skip(1).take_while(|&index| index != start);
    let mut names: Vec<String> = others.map(|index| quoted(&parameters[index].name)).collect();
    if names.len() > SHOWN {
        names.splice(SHOWN.., ["...".to_owned()]);
    }
    let through =
        if names.is_empty() { String::new() } else { format!(", through {}", names.join(", ")) };
    let cause = format!("a cycle: {} depends on itself{through}", quoted(&parameters[start].name));
    text.error_at_offset(parameters[start].offset, cause)
}
