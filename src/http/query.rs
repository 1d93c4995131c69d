//! The parameters of a query, each kept as it was sent.

use std::borrow::Cow;

use super::escape::decode_form;
use super::split_once;

/// One `name=value`, still encoded.
#[derive(Clone, Copy, Debug)]
pub struct Parameter<'a>(pub &'a [u8]);

impl<'a> Parameter<'a> {
    pub fn name(self) -> Cow<'a, [u8]> {
        decode_form(split_once(self.0, b'=').0)
    }

    /// `None` if there is no `=`.
    pub fn encoded_value(self) -> Option<&'a [u8]> {
        split_once(self.0, b'=').1
    }

    pub fn value(self) -> Cow<'a, [u8]> {
        decode_form(self.encoded_value().unwrap_or_default())
    }
}

/// Joined by `&`, these give the query again.
pub fn parameters(query: &[u8]) -> impl Iterator<Item = Parameter<'_>> {
    query.split(|byte| *byte == b'&').filter(move |_| !query.is_empty()).map(Parameter)
}

#[cfg(test)]
mod tests {
    use super::parameters;

    #[test]
    fn empty_parameters_count_and_an_empty_query_has_none() {
        assert_eq!([&b""[..], b"&", b"a&&b"].map(|query| parameters(query).count()), [0, 2, 3]);
    }

    #[test]
    fn a_parameter_is_split_before_it_is_decoded() {
        let parameter = parameters(b"a%3Db+c=d=%26").next().unwrap();
        assert_eq!((&*parameter.name(), &*parameter.value()), (&b"a=b c"[..], &b"d=&"[..]));
    }
}
