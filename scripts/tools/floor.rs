//! The least that any module pays for the bench's job with responses mapped: the callbacks that Rewright exports and
//! the host calls that it makes, with no matching. It uses no crate, so that `rustc` alone can compile it.

#![cfg(target_os = "wasi")]

const REQUEST: u32 = 0;
const RESPONSE: u32 = 2;

static mut BUFFER: [u8; 1 << 16] = [0; 1 << 16];

#[link(wasm_import_module = "env")]
unsafe extern "C" {
    fn proxy_get_header_map_pairs(map: u32, data: *mut *mut u8, size: *mut usize) -> u32;
    fn proxy_replace_header_map_value(
        map: u32,
        name: *const u8,
        name_size: usize,
        value: *const u8,
        size: usize,
    ) -> u32;
    fn proxy_add_header_map_value(map: u32, name: *const u8, name_size: usize, value: *const u8, size: usize) -> u32;
    fn proxy_get_header_map_value(
        map: u32,
        name: *const u8,
        name_size: usize,
        data: *mut *mut u8,
        size: *mut usize,
    ) -> u32;
    fn proxy_remove_header_map_value(map: u32, name: *const u8, name_size: usize) -> u32;
}

fn read(map: u32) {
    let (mut data, mut size) = (std::ptr::null_mut(), 0);
    // SAFETY: the host writes the two results, and into the memory that it is given.
    unsafe { proxy_get_header_map_pairs(map, &raw mut data, &raw mut size) };
}

fn set(map: u32, name: &str, value: &str) {
    // SAFETY: the host only reads the two texts.
    unsafe { proxy_replace_header_map_value(map, name.as_ptr(), name.len(), value.as_ptr(), value.len()) };
}

fn add(map: u32, name: &str, value: &str) {
    // SAFETY: the host only reads the two texts.
    unsafe { proxy_add_header_map_value(map, name.as_ptr(), name.len(), value.as_ptr(), value.len()) };
}

fn probe(map: u32, name: &str) {
    let (mut data, mut size) = (std::ptr::null_mut(), 0);
    // SAFETY: as in `read`.
    unsafe { proxy_get_header_map_value(map, name.as_ptr(), name.len(), &raw mut data, &raw mut size) };
}

macro_rules! exports {
    ($(fn $name:ident($($argument:ty),*) -> $result:ty $body:block)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name($(_: $argument),*) -> $result $body
    )*};
}

exports! {
    fn proxy_abi_version_0_2_1() -> () {}
    fn proxy_on_memory_allocate(usize) -> *mut u8 { (&raw mut BUFFER).cast() }
    fn proxy_on_context_create(u32, u32) -> () {}
    fn proxy_on_delete(u32) -> () {}
    fn proxy_on_request_headers(u32, u32, u32) -> u32 {
        read(REQUEST);
        set(REQUEST, ":path", "/books/fiction/9780?x=1");
        add(REQUEST, "x-first", "1");
        add(REQUEST, "x-second", "2");
        // SAFETY: the host only reads the name.
        unsafe { proxy_remove_header_map_value(REQUEST, "x-debug".as_ptr(), "x-debug".len()) };
        0
    }
    fn proxy_on_response_headers(u32, u32, u32) -> u32 {
        for name in ["location", "content-location", "refresh", "set-cookie"] {
            probe(RESPONSE, name);
        }
        set(RESPONSE, "x-done", "yes");
        0
    }
    fn proxy_on_response_body(u32, u32, u32) -> u32 { 0 }
}
