//! A job's result: the answer, its speed-up, the certificate and the warnings.

pub(crate) mod certificate;
pub(crate) mod summary;
