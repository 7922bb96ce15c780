//! Stored records that can grow.
//!
//! A record is its *fixed* fields, by position, and then its *later* fields, by name. A later field
//! that has its default value is left out, so a record from before the field existed is a valid
//! one. A reader refuses a name that it does not know.

use crate::encoding::codec::{self, DecodeError};
use serde::{Serialize, de::DeserializeOwned};
use std::collections::BTreeMap;

/// The later fields of a record and of the records inside it, each under its type's and own name.
#[derive(Default)]
pub(crate) struct LaterFields(BTreeMap<String, Vec<u8>>);

impl LaterFields {
    pub(crate) fn put<T: Serialize + Default + PartialEq>(&mut self, name: &str, value: &T) {
        if *value != T::default() {
            self.0.insert(name.to_owned(), codec::encode(value));
        }
    }

    pub(crate) fn take<T: DeserializeOwned + Default>(
        &mut self,
        name: &str,
    ) -> Result<T, DecodeError> {
        self.0.remove(name).map_or_else(|| Ok(T::default()), |bytes| codec::decode(&bytes))
    }
}

/// Implemented by [`record!`].
pub(crate) trait Record: Sized {
    fn write(&self, fixed: &mut Vec<u8>, later: &mut LaterFields);

    /// Leaves the later fields at their defaults.
    fn read_fixed(bytes: &mut &[u8]) -> Result<Self, DecodeError>;

    fn read_later(&mut self, later: &mut LaterFields) -> Result<(), DecodeError>;
}

pub(crate) fn encode(record: &impl Record) -> Vec<u8> {
    let (mut bytes, mut later) = (Vec::new(), LaterFields::default());
    record.write(&mut bytes, &mut later);
    if !later.0.is_empty() {
        codec::encode_into(&mut bytes, &later.0);
    }
    bytes
}

pub(crate) fn decode<T: Record>(mut bytes: &[u8]) -> Result<T, DecodeError> {
    let mut record = T::read_fixed(&mut bytes)?;
    if bytes.is_empty() {
        return Ok(record);
    }
    let mut later = LaterFields(codec::decode(bytes)?);
    record.read_later(&mut later)?;
    later.0.into_keys().next().map_or(Ok(record), |name| Err(DecodeError::UnknownField(name)))
}

impl<T: Record> Record for Option<T> {
    fn write(&self, fixed: &mut Vec<u8>, later: &mut LaterFields) {
        codec::encode_into(fixed, &self.is_some());
        self.iter().for_each(|record| record.write(fixed, later));
    }

    fn read_fixed(bytes: &mut &[u8]) -> Result<Self, DecodeError> {
        codec::decode_next::<bool>(bytes)?.then(|| T::read_fixed(bytes)).transpose()
    }

    fn read_later(&mut self, later: &mut LaterFields) -> Result<(), DecodeError> {
        self.iter_mut().try_for_each(|record| record.read_later(later))
    }
}

/// Declares how a struct is stored. Every field must be listed, or this does not compile.
///
/// `fixed` never changes; a field marked `: record` is a record itself, at most one of each type.
/// A new field goes into `later`, and its name and type then never change either.
macro_rules! record {
    ($type:ident {
        fixed: [$($fixed:ident $(: $nested:ident)?),* $(,)?]
        $(, later: [$($later:ident),* $(,)?])?
        $(, not_stored: [$($other:ident),*])? $(,)?
    }) => {
        #[allow(unused_variables, reason = "a record may have no later field yet")]
        impl $crate::encoding::record::Record for $type {
            fn write(&self, fixed: &mut Vec<u8>, later: &mut $crate::encoding::record::LaterFields) {
                $($crate::encoding::record::record!(@write self.$fixed, fixed, later $(, $nested)?);)*
                $($(later.put(concat!(stringify!($type), ".", stringify!($later)), &self.$later);)*)?
            }

            fn read_fixed(bytes: &mut &[u8]) -> Result<Self, $crate::encoding::codec::DecodeError> {
                Ok($type {
                    $($fixed: $crate::encoding::record::record!(@read bytes $(, $nested)?),)*
                    $($($later: Default::default(),)*)?
                    $($($other: Default::default(),)*)?
                })
            }

            fn read_later(
                &mut self,
                later: &mut $crate::encoding::record::LaterFields,
            ) -> Result<(), $crate::encoding::codec::DecodeError> {
                $($($crate::encoding::record::record!(@later self.$fixed, later, $nested);)?)*
                $($(self.$later = later.take(concat!(stringify!($type), ".", stringify!($later)))?;)*)?
                Ok(())
            }
        }
    };
    (@write $field:expr, $fixed:ident, $later:ident) => { $crate::encoding::codec::encode_into($fixed, &$field) };
    (@write $field:expr, $fixed:ident, $later:ident, record) => {
        $crate::encoding::record::Record::write(&$field, $fixed, $later)
    };
    (@read $bytes:ident) => { $crate::encoding::codec::decode_next($bytes)? };
    (@read $bytes:ident, record) => { $crate::encoding::record::Record::read_fixed($bytes)? };
    (@later $field:expr, $later:ident, record) => {
        $crate::encoding::record::Record::read_later(&mut $field, $later)?
    };
}

pub(crate) use record;

#[cfg(test)]
mod tests {
    use super::*;

    mod old {
        #[derive(Debug, PartialEq)]
        pub struct Inner {
            pub a: u32,
        }
        #[derive(Debug, PartialEq)]
        pub struct Outer {
            pub inner: Option<Inner>,
            pub b: String,
        }
        record!(Inner { fixed: [a] });
        record!(Outer { fixed: [inner: record, b] });
    }

    #[derive(Debug, PartialEq)]
    struct Inner {
        a: u32,
        extra: Option<f64>,
    }
    #[derive(Debug, PartialEq)]
    struct Outer {
        inner: Option<Inner>,
        b: String,
    }
    record!(Inner { fixed: [a], later: [extra] });
    record!(Outer { fixed: [inner: record, b] });

    #[test]
    fn a_later_field_needs_no_migration_and_an_older_reader_refuses_it() {
        let old = old::Outer { inner: Some(old::Inner { a: 300 }), b: "x".into() };
        let new = |extra| Outer { inner: Some(Inner { a: 300, extra }), b: "x".into() };
        assert_eq!(encode(&old), codec::encode(&(Some(300u32), "x")));
        assert_eq!(decode::<Outer>(&encode(&old)).unwrap(), new(None));
        assert_eq!(decode::<old::Outer>(&encode(&new(None))).unwrap(), old);

        let grown = encode(&new(Some(0.5)));
        assert_eq!(decode::<Outer>(&grown).unwrap(), new(Some(0.5)));
        let refusal = decode::<old::Outer>(&grown).unwrap_err().to_string();
        assert!(refusal.contains("Inner.extra"), "{refusal}");
    }

    #[test]
    fn a_length_beyond_the_bytes_is_an_error() {
        assert!(decode::<Outer>(&[0, 253, 255, 255, 255, 255, 255, 255, 255, 127]).is_err());
    }
}
