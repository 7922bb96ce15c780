//! A space that has been checked.

use super::arguments::ArgumentStyle;
use super::config::{Assignment, Config, Setting};
use super::error::{Result, SpaceError};
use super::expr::{Comparison, Expr};
use super::number;
use super::order::parents_first;
use super::parameter::{Domain, Options, Parameter};
use super::rule::Rule;
use super::value::Value;
use serde::{Deserialize, Serialize};
use std::collections::{HashMap, HashSet};

/// The most configurations in a list, and the most memory that they may take, in bytes.
const MAX_LIST: usize = 1_000_000;
const MAX_LIST_BYTES: usize = 2 << 30;
/// About what a [`Setting`] takes besides its text.
const SETTING_BYTES: usize = 150;

/// The configurations that a solver allows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Parts", into = "Parts")]
pub struct Space {
    parts: Parts,
    /// The parameters' indices, each after those that it depends on.
    order: Vec<usize>,
    default_numbers: Vec<Option<f64>>,
}

/// What is stored. Reading it checks it again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Parts {
    parameters: Vec<Parameter>,
    forbidden: Vec<Rule>,
    style: ArgumentStyle,
}

impl TryFrom<Parts> for Space {
    type Error = SpaceError;
    fn try_from(Parts { parameters, forbidden, style }: Parts) -> Result<Space, SpaceError> {
        Ok(Space::new(parameters, forbidden)?.with_style(style))
    }
}

impl From<Space> for Parts {
    fn from(space: Space) -> Parts {
        space.parts
    }
}

impl Space {
    /// Makes the space of all combinations of `parameters` for which no rule of `forbidden` holds.
    pub fn new(mut parameters: Vec<Parameter>, mut forbidden: Vec<Rule>) -> Result<Space> {
        check_declarations(&parameters)?;
        resolve_names(&mut parameters, &mut forbidden)?;
        let order = parents_first(&parameters)?;
        let default_numbers = parameters.iter().map(default_number).collect::<Result<_>>()?;
        let parts = Parts { parameters, forbidden, style: ArgumentStyle::default() };
        let space = Space { parts, order, default_numbers };
        let objection = space
            .default_values()
            .and_then(|values| space.forbidden().iter().position(|rule| rule.expr.holds(&values)));
        objection.map_or(Ok(space), |clause| Err(SpaceError::ForbiddenDefaults(clause)))
    }

    /// Sets how values become arguments.
    pub fn with_style(mut self, style: ArgumentStyle) -> Space {
        self.parts.style = style;
        self
    }

    /// The parameters, in the order given.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parts.parameters
    }

    /// The forbidden clauses.
    pub fn forbidden(&self) -> &[Rule] {
        &self.parts.forbidden
    }

    /// The default configuration, if each parameter that is active in it has a default.
    pub fn defaults(&self) -> Option<Assignment> {
        self.default_values().map(|values| self.assignment(&values))
    }

    /// The arguments and values that a job takes for `assignment`.
    pub fn config(&self, assignment: &[Setting]) -> Config {
        self.parts.style.config(assignment)
    }

    /// Builds a configuration by asking `given` for the value of each active parameter, by its
    /// index. A parameter with one possible value needs none. Forbidden clauses are not checked.
    pub fn assign<'v>(&self, given: impl Fn(usize) -> Option<&'v str>) -> Result<Assignment> {
        self.values_of(given).map(|values| self.assignment(&values))
    }

    /// Returns the first clause that forbids `assignment`, if any does.
    pub fn clause_against(&self, assignment: &[Setting]) -> Option<&Rule> {
        let by_name: HashMap<&str, &str> =
            assignment.iter().map(|setting| (&*setting.name, &*setting.value)).collect();
        let values = self.values_of(|index| by_name.get(&*self.parameters()[index].name).copied());
        self.objection(&values.ok()?)
    }

    /// The most configurations that one list may hold.
    pub fn capacity(&self) -> usize {
        let bytes = |parameter: &Parameter| {
            let values = parameter.choices().into_iter().flat_map(|choices| choices.values());
            let longest = values.map(String::len).max().unwrap_or(0);
            let switch = parameter.switch.as_ref().map_or(0, String::len);
            SETTING_BYTES + parameter.name.len() + switch + longest
        };
        MAX_LIST.min(MAX_LIST_BYTES / self.parameters().iter().map(bytes).sum::<usize>())
    }

    fn values_of<'v>(&self, given: impl Fn(usize) -> Option<&'v str>) -> Result<Vec<Value<'_>>> {
        let mut values = self.blank();
        for &index in &self.order {
            let parameter = &self.parameters()[index];
            values[index] = match (parameter.options(&values), given(index)) {
                (Options::Inactive, _) => Value::Missing,
                (options, None) if options.count() == Some(1) => options.case(0),
                (_, None) => return Err(SpaceError::NoValue(parameter.name.clone())),
                (options, Some(text)) => {
                    find_rounded(options, text).ok_or_else(|| not_a_value(parameter, text))?
                }
            };
        }
        Ok(values)
    }

    fn default_values(&self) -> Option<Vec<Value<'_>>> {
        let mut values = self.blank();
        for &index in &self.order {
            let parameter = &self.parameters()[index];
            values[index] = match parameter.options(&values) {
                Options::Inactive => Value::Missing,
                options => options.find(parameter.default.as_deref()?)?,
            };
        }
        Some(values)
    }

    /// The position of a parameter's default in its list, or the default of its range.
    pub(crate) fn default_number(&self, index: usize) -> Option<f64> {
        self.default_numbers[index]
    }

    /// The parameters that another one's condition or bound reads.
    pub(crate) fn parents(&self) -> impl Iterator<Item = usize> {
        self.parameters().iter().flat_map(Parameter::expressions).flat_map(Expr::parameters)
    }

    /// The parameters that a forbidden clause reads.
    pub(crate) fn restricted(&self) -> impl Iterator<Item = usize> {
        self.forbidden().iter().flat_map(|rule| rule.expr.parameters())
    }

    fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let rules = self.forbidden().iter().map(|rule| &rule.expr);
        self.parameters().iter().flat_map(Parameter::expressions).chain(rules)
    }

    pub(super) fn order(&self) -> &[usize] {
        &self.order
    }

    /// A value for each parameter, all missing.
    pub(super) fn blank(&self) -> Vec<Value<'_>> {
        vec![Value::Missing; self.parameters().len()]
    }

    /// The first clause that forbids these values.
    pub(super) fn objection(&self, values: &[Value]) -> Option<&Rule> {
        self.forbidden().iter().find(|rule| rule.expr.holds(values))
    }

    pub(super) fn assignment(&self, values: &[Value]) -> Assignment {
        let setting = |(parameter, value): (&Parameter, &Value)| {
            let value = value.spelling()?;
            Some(Setting { name: parameter.name.clone(), value, switch: parameter.switch.clone() })
        };
        self.parameters().iter().zip(values).filter_map(setting).collect()
    }

    /// About the work of filling in and checking one configuration.
    pub(super) fn weight(&self) -> usize {
        self.parameters().len() + self.expressions().map(Expr::size).sum::<usize>()
    }
}

/// A real is first rounded to its range's decimal places, as irace does.
fn find_rounded<'a>(options: Options<'a>, text: &str) -> Option<Value<'a>> {
    let rounded = match (options, number::parse(text)) {
        (Options::Between(range, ..), Some(number)) if !range.is_integer => {
            range.digits.map(|digits| number::round(number, digits as i32).to_string())
        }
        _ => None,
    };
    rounded.and_then(|rounded| options.find(&rounded)).or_else(|| options.find(text))
}

fn not_a_value(parameter: &Parameter, value: &str) -> SpaceError {
    SpaceError::NotAValue { parameter: parameter.name.clone(), value: value.to_owned() }
}

fn check_declarations(parameters: &[Parameter]) -> Result<()> {
    let mut names = HashSet::new();
    for parameter in parameters {
        let fault = match &parameter.domain {
            _ if !names.insert(&parameter.name) => Some("it is declared twice"),
            Domain::Choices(choices) => choices.values().is_empty().then_some("it has no values"),
            Domain::Range(range) => range.fault(),
        };
        if let Some(cause) = fault {
            return Err(SpaceError::Parameter { parameter: parameter.name.clone(), cause });
        }
    }
    if parameters.is_empty() { Err(SpaceError::Empty) } else { Ok(()) }
}

fn number_of(parameter: &Parameter, value: &str) -> Result<f64> {
    parameter.number_of(value).ok_or_else(|| not_a_value(parameter, value))
}

fn default_number(parameter: &Parameter) -> Result<Option<f64>> {
    parameter.default.as_deref().map(|default| number_of(parameter, default)).transpose()
}

/// Turns the names in all rules into indices, and checks the indices that were given.
fn resolve_names(parameters: &mut [Parameter], forbidden: &mut [Rule]) -> Result<()> {
    let declared = parameters.to_vec();
    let test = |name: &str, values: &[String]| {
        let index = declared.iter().position(|parameter| parameter.name == name);
        let index = index.ok_or_else(|| SpaceError::UnknownParameter(name.to_owned()))?;
        let equals = |value: &String| {
            let subject = match declared[index].domain {
                Domain::Choices(_) => Expr::Position(index),
                Domain::Range(_) => Expr::Parameter(index),
            };
            let number = Expr::Number(number_of(&declared[index], value)?);
            Ok(Expr::compare(Comparison::Equal, subject, number))
        };
        values.iter().map(equals).collect::<Result<_, _>>().map(Expr::Any)
    };
    let own_rules = parameters.iter_mut().flat_map(|parameter| {
        let bounds = match &mut parameter.domain {
            Domain::Choices(_) => &mut [],
            Domain::Range(range) => &mut range.bounds[..],
        };
        parameter.conditions.iter_mut().chain(bounds)
    });
    for rule in own_rules.chain(forbidden) {
        rule.expr.resolve(&test)?;
        if let Some(index) = rule.expr.parameters().into_iter().find(|&at| at >= declared.len()) {
            return Err(SpaceError::UnknownParameter(format!("number {index}")));
        }
    }
    Ok(())
}
