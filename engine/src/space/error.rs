//! Why a space cannot be built or used.

pub(super) type Result<T, E = SpaceError> = std::result::Result<T, E>;

/// A fault of a [`Space`](super::Space), or of values meant for one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SpaceError {
    /// There is no parameter.
    #[error("a space needs at least one parameter")]
    Empty,
    /// A parameter's declaration is invalid.
    #[error("parameter `{parameter}`: {cause}")]
    Parameter {
        /// The parameter's name.
        parameter: String,
        /// What is wrong.
        cause: &'static str,
    },
    /// A rule names a parameter that the space does not have.
    #[error("there is no parameter `{0}`")]
    UnknownParameter(String),
    /// A parameter cannot take a value.
    #[error("`{value}` is not a value of `{parameter}`")]
    NotAValue {
        /// The parameter.
        parameter: String,
        /// The value.
        value: String,
    },
    /// An active parameter was given no value.
    #[error("`{0}` is active, and has no value")]
    NoValue(String),
    /// Each of these parameters depends on the next, and the last on the first.
    #[error("a cycle: `{}` depends on itself", .0.join("`, `"))]
    Cycle(Vec<String>),
    /// The forbidden clause at this position rules out the defaults.
    #[error("forbidden clause {0} forbids the default configuration")]
    ForbiddenDefaults(usize),
    /// A sample would take too much memory.
    #[error("{count} samples are over the limit, which is {most} for this space")]
    TooManySamples {
        /// The size asked for.
        count: usize,
        /// The largest allowed.
        most: usize,
    },
    /// Random draws are forbidden too often to give a sample.
    #[error(
        "almost all of this space is forbidden: {allowed} of {drawn} random configurations were \
         allowed. The last one {obstacle}. Narrow the ranges, or use conditions"
    )]
    MostlyForbidden {
        /// The number of draws that were allowed.
        allowed: usize,
        /// The number of draws that were made.
        drawn: usize,
        /// The reason why the last draw was rejected.
        obstacle: String,
    },
    /// The format of an [`ArgumentStyle`](super::ArgumentStyle) is invalid.
    #[error(
        "param_format must hold {{value}}, and can also hold {{name}} and {{switch}}, \
         as in \"--{{name}}={{value}}\""
    )]
    Format,
}
