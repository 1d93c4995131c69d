//! Envoy sends every reply of a dynamic module to a gRPC client as a success, unless the reply has a gRPC status.

use crate::engine::message::reply::Reply;

pub fn add_status(reply: &mut Reply, request_type: Option<&[u8]>) {
    let subtype = request_type.and_then(|kind| kind.strip_prefix(b"application/grpc"));
    let is_grpc = subtype.is_some_and(|rest| matches!(rest.first(), None | Some(b'+' | b';')));
    if !is_grpc || reply.headers.iter().any(|(name, _)| name == "grpc-status") {
        return;
    }
    // gRPC's own mapping, which Envoy applies to the replies of other filters.
    let status = match reply.status {
        400 => "13",
        401 => "16",
        403 => "7",
        404 => "12",
        429 | 502..=504 => "14",
        _ => "2",
    };
    reply.headers.push(("grpc-status".into(), status.into()));
}
