//! Host calls that are made directly, because the SDK's wrappers fall short.

#![allow(unsafe_code, reason = "calls into the host")]

use proxy_wasm::types::MapType;

use crate::engine::message::reply::Reply;
use crate::http::header_list::HeaderList;

const OK: u32 = 0;
const NO_GRPC_STATUS: i32 = -1;

#[link(wasm_import_module = "env")]
unsafe extern "C" {
    fn proxy_get_header_map_pairs(map: MapType, data: *mut *mut u8, size: *mut usize) -> u32;

    fn proxy_get_property(path: *const u8, path_size: usize, data: *mut *mut u8, size: *mut usize) -> u32;

    fn proxy_send_local_response(
        status: u32,
        details: *const u8,
        details_size: usize,
        body: *const u8,
        body_size: usize,
        headers: *const u8,
        headers_size: usize,
        grpc_status: i32,
    ) -> u32;
}

/// The SDK would allocate twice for each header, and panic on a name that is not UTF-8.
pub fn all_headers(map: MapType) -> Option<HeaderList> {
    let (mut data, mut size) = (std::ptr::null_mut(), 0);
    // SAFETY: the host writes only the two results.
    if unsafe { proxy_get_header_map_pairs(map, &raw mut data, &raw mut size) } != OK || data.is_null() {
        return None;
    }
    // SAFETY: the host got exactly `size` bytes from the module's allocator, filled them, and gives them up.
    let list = HeaderList::from_bytes(unsafe { Vec::from_raw_parts(data, size, size) });
    // Every message has a pseudo-header, so an empty list is a host's way of saying that there are too many.
    let is_empty = list.iter().next().is_none();
    (!is_empty).then_some(list)
}

/// The SDK gives the same for an empty property as for a missing one. The parts of `path` are joined by NUL.
pub fn has_property(path: &[u8]) -> bool {
    let (mut data, mut size) = (std::ptr::null_mut(), 0);
    // SAFETY: the host only reads the path, and writes only the two results.
    let status = unsafe { proxy_get_property(path.as_ptr(), path.len(), &raw mut data, &raw mut size) };
    if !data.is_null() {
        // SAFETY: as in `all_headers`.
        drop(unsafe { Vec::from_raw_parts(data, size, size) });
    }
    status == OK
}

/// The SDK takes no details for the access log, and only UTF-8 for headers.
pub fn send(reply: &Reply) {
    let list = HeaderList::new(&reply.headers);
    let (details, body, headers) = (reply.details(), &reply.body, list.bytes());
    // SAFETY: each pointer and size is that of a buffer which outlives the call, and the host only reads them.
    unsafe {
        proxy_send_local_response(
            reply.status.into(),
            details.as_ptr(),
            details.len(),
            body.as_ptr(),
            body.len(),
            headers.as_ptr(),
            headers.len(),
            NO_GRPC_STATUS,
        );
    }
}
