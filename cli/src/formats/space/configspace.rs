//! The JSON and YAML that the ConfigSpace package writes, from its version 0.4 on.

use super::number;
use super::python_value::printed;
use super::source::{Draft, unknown_parameter};
use crate::formats::document::{self, Node};
use crate::formats::error::{Result, printable, quoted};
use crate::formats::text::Text;
use leaps_engine::space::{Choices, Comparison, Domain, Expr, Parameter, Range, Rule, Unary};

/// Each comparison, with its sign and its names in the package's versions.
const COMPARISONS: [(Comparison, &str, &[&str]); 6] = [
    (Comparison::Equal, "==", &["EQ", "EQUALS"]),
    (Comparison::Unequal, "!=", &["NEQ"]),
    (Comparison::Less, "<", &["LT", "LESS"]),
    (Comparison::AtMost, "<=", &["LE", "LESSEQUAL"]),
    (Comparison::Greater, ">", &["GT", "GREATER"]),
    (Comparison::AtLeast, ">=", &["GE", "GREATEREQUAL"]),
];

pub(super) fn parse<'t>(draft: &mut Draft<'t>, text: &'t Text) -> Result<()> {
    let root = document::parse(text)?;
    let list = |key| root.get(key).map_or(Ok(&[][..]), |list| list.items());
    let mut reader = Reader { text, draft };
    if root.field("hyperparameters").is_none() && text.as_str().contains("configuration_space") {
        return Err(text.error(
            "this is a task of CARP-S, which is not read: save its `configuration_space` as a file of its own",
        ));
    }
    let parameters = root.require("hyperparameters")?;
    let named: Result<Vec<_>> = match parameters.as_list() {
        Some(list) => list.iter().map(|entry| Ok((entry.require("name")?, entry))).collect(),
        // As SMAC's Hydra plug-in has them.
        None => Ok(parameters.fields()?.iter().map(|(name, entry)| (name, entry)).collect()),
    };
    for (name, entry) in named? {
        let parameter = reader.parameter(name.word()?, entry)?;
        reader.draft.declare(text, entry.source, parameter)?;
    }
    for entry in list("conditions")? {
        let child = reader.child(entry)?;
        let (expr, shown) = reader.rule(entry, "parent", "conditions")?;
        reader.draft.add_condition(text, entry.source, child, Rule::new(expr, shown))?;
    }
    for entry in list("forbiddens")? {
        let (expr, shown) = reader.rule(entry, "name", "clauses")?;
        reader.draft.forbid(text, entry.source, Rule::new(expr, format!("{{{shown}}}")))?;
    }
    Ok(())
}

struct Reader<'a, 't> {
    text: &'t Text,
    draft: &'a mut Draft<'t>,
}

impl Reader<'_, '_> {
    fn number(&self, node: &Node) -> Result<f64> {
        let word = printed(node)?;
        number::parse(&word).ok_or_else(|| node.error(format!("{} is not a number", quoted(&word))))
    }

    fn warn(&mut self, at: &Node, cause: String) {
        self.draft.warnings.add(self.text, at.source, cause);
    }

    fn parameter(&mut self, name: &str, entry: &Node) -> Result<Parameter> {
        let kind = entry.require("type")?.word()?;
        if name.is_empty() || name.contains(char::is_control) {
            return Err(entry.error(format!("{} is no parameter's name", quoted(name))));
        }
        let listed = |key| entry.require(key)?.items();
        let mut default = entry.field("default_value").or(entry.field("default"));
        let domain = match kind.to_ascii_lowercase().as_str() {
            "categorical" => self.choices(entry, listed("choices")?, false)?,
            "ordinal" => self.choices(entry, listed("sequence")?, true)?,
            "constant" | "unparametrized" => {
                let value = entry.require("value")?;
                default = Some(value);
                self.choices(entry, std::slice::from_ref(value), false)?
            }
            "uniform_int" | "normal_int" | "beta_int" => self.range(entry, true)?,
            "uniform_float" | "normal_float" | "beta_float" => self.range(entry, false)?,
            _ => {
                let examples = "such as `categorical` or `uniform_int`";
                let cause = format!("{} is no type of ConfigSpace's own, {examples}", quoted(kind));
                return Err(entry.require("type")?.error(cause));
            }
        };
        let priors =
            ["weights", "probabilities"].iter().filter_map(|key| entry.get(key)?.as_list());
        let mut neighbours = priors.flat_map(|weights| weights.windows(2));
        let is_weighted = neighbours.any(|pair| pair[0].scalar() != pair[1].scalar());
        if is_weighted || entry.get("mu").or(entry.get("alpha")).is_some() {
            self.warn(entry, format!("{} is drawn evenly, not by its prior", quoted(name)));
        }
        if let Some(step) = entry.get("q") {
            self.warn(step, format!("`q` is ignored: list the values of {}", quoted(name)));
        }
        let mut parameter = Parameter::new(name, domain);
        if let Some(node) = default {
            let value = printed(node)?;
            parameter.default =
                parameter.spelling(&value).or_else(|| bound_near(&parameter, &value));
            if parameter.default.is_none() && !node.is_null() {
                let (value, name) = (quoted(&value), quoted(name));
                return Err(node.error(format!("the default {value} is not a value of {name}")));
            }
        }
        Ok(parameter)
    }

    fn choices(&mut self, entry: &Node, values: &[Node], is_ordinal: bool) -> Result<Domain> {
        let mut choices = Choices::new(is_ordinal);
        for node in values {
            let value = printed(node)?;
            if !choices.insert(&value) {
                self.warn(node, format!("{} is listed twice", quoted(&value)));
            }
        }
        match values.is_empty() {
            true => Err(entry.error("this parameter has no values")),
            false => Ok(Domain::Choices(choices)),
        }
    }

    fn range(&self, entry: &Node, is_integer: bool) -> Result<Domain> {
        let (Some(low), Some(high)) = (entry.get("lower"), entry.get("upper")) else {
            return Err(entry.error("this range needs `lower` and `upper`"));
        };
        let truth = |log: &Node| {
            let word = log.word()?.to_ascii_lowercase();
            word.parse().map_err(|_| log.error("`log` is true or false"))
        };
        let is_log = entry.get("log").map_or(Ok(false), truth)?;
        let mut range = Range::new(self.number(low)?, self.number(high)?, is_integer, is_log);
        range.digits = self.draft.digits;
        range.fault().map_or(Ok(Domain::Range(range)), |cause| Err(low.error(cause)))
    }

    /// The index of the parameter that `key` of `entry` names.
    fn index(&self, entry: &Node, key: &str) -> Result<usize> {
        let node = entry.require(key)?;
        let name = node.word()?;
        let unknown = || node.error(unknown_parameter(&self.draft.parameters, name));
        self.draft.index_of(name).ok_or_else(unknown)
    }

    /// A conjunction need not repeat the child of its parts.
    fn child(&self, entry: &Node) -> Result<usize> {
        match entry.get("conditions").and_then(Node::as_list).and_then(<[_]>::first) {
            Some(first) if entry.get("child").is_none() => self.child(first),
            _ => self.index(entry, "child"),
        }
    }

    /// A condition or a forbidden clause, and its text. They differ in two keys: that of the
    /// parameter tested, and that of a conjunction's parts.
    fn rule(&self, entry: &Node, subject: &str, parts: &str) -> Result<(Expr, String)> {
        let kind = entry.require("type")?.word()?.to_ascii_uppercase();
        if let "AND" | "OR" = kind.as_str() {
            let (mut exprs, mut shown) = (Vec::new(), Vec::new());
            for part in entry.require(parts)?.items()? {
                let (expr, text) = self.rule(part, subject, parts)?;
                shown.push(if part.get(parts).is_some() { format!("({text})") } else { text });
                exprs.push(expr);
            }
            return Ok(match kind.as_str() {
                _ if exprs.is_empty() => return Err(entry.error("this rule is empty")),
                "AND" => (Expr::All(exprs), shown.join(" && ")),
                _ => (Expr::Any(exprs), shown.join(" || ")),
            });
        }
        if entry.get("left").is_some() {
            let name = if kind == "RELATION" { entry.require("lambda")?.word()? } else { &kind };
            return self.relation(entry, name);
        }
        let index = self.index(entry, subject)?;
        let name = printable(&self.draft.parameters[index].name);
        if kind == "IN" {
            let values = entry.require("values")?.items()?;
            let tests = values.iter().map(|value| self.test(index, Comparison::Equal, value));
            let (tests, shown): (_, Vec<_>) = tests.collect::<Result<_, _>>()?;
            return Ok((Expr::Any(tests), format!("{name} in {{{}}}", shown.join(", "))));
        }
        let (comparison, sign) = self.comparison(entry, &kind)?;
        let (test, shown) = self.test(index, comparison, entry.require("value")?)?;
        // To ConfigSpace, an inactive parent differs from every value.
        let test = match (comparison, subject) {
            (Comparison::Unequal, "parent") => {
                Expr::Any(vec![Expr::IsMissing(Box::new(Expr::Parameter(index))), test])
            }
            _ => test,
        };
        Ok((test, format!("{name} {sign} {shown}")))
    }

    fn comparison(&self, entry: &Node, name: &str) -> Result<(Comparison, &'static str)> {
        let short = name.trim_start_matches("CLAUSE_").trim_start_matches("RELATION_");
        let found = COMPARISONS.iter().find(|(_, _, names)| names.contains(&short));
        let unknown =
            || entry.error(format!("{} is no kind of rule of ConfigSpace's own", quoted(name)));
        found.map(|&(comparison, sign, _)| (comparison, sign)).ok_or_else(unknown)
    }

    /// A test against the value in `node`, and that value's text.
    fn test(&self, index: usize, comparison: Comparison, node: &Node) -> Result<(Expr, String)> {
        let value = printed(node)?;
        let test = self.draft.test(index, comparison, &value).map_err(|cause| node.error(cause))?;
        Ok((test, printable(&value)))
    }

    /// Two parameters compare by their values: as numbers if both are, and else as text.
    fn relation(&self, entry: &Node, kind: &str) -> Result<(Expr, String)> {
        let (comparison, sign) = self.comparison(entry, kind)?;
        let sides = [self.index(entry, "left")?, self.index(entry, "right")?];
        let parameters = sides.map(|index| &self.draft.parameters[index]);
        let are_numbers =
            parameters.iter().all(|parameter| parameter.choices().is_none_or(Choices::are_numbers));
        let [left, right] = sides.map(|index| match are_numbers {
            true => Expr::Unary(Unary::AsNumber, Box::new(Expr::Parameter(index))),
            false => Expr::Parameter(index),
        });
        let shown = format!("{} {sign} {}", parameters[0].name, parameters[1].name);
        Ok((Expr::compare(comparison, left, right), printable(&shown)))
    }
}

/// The package rounds bounds and defaults apart, which can leave a default just outside its range.
fn bound_near(parameter: &Parameter, value: &str) -> Option<String> {
    let (Domain::Range(range), value) = (&parameter.domain, number::parse(value)?) else {
        return None;
    };
    let is_near = |bound: &f64| (bound - value).abs() <= 1e-6 * bound.abs();
    range.bounds.iter().filter_map(Rule::number).find(is_near).map(|bound| bound.to_string())
}
