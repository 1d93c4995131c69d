// Has the module leave alone what the page knows by a hash. See `marker.rs`.

/**
 * @param {string} url
 * @param {string} marker
 */
function marked(url, marker) {
  try {
    if (!url.trim() || MARKER.test(url) || new URL(mapUrl(url), baseUrl()).href.indexOf(`${home.origin}/`) !== 0) return url;
  } catch (_) {
    return url;
  }
  return url.replace(/^[^#]*/, (sent) => `${sent.trimEnd()}${sent.includes("?") ? "&" : "?"}_rewright=${marker}`);
}

mapHashedUrl = (url) => marked(mapInPlace(url), "unchanged");

/**
 * A module is known by its URL, so every import of it must lead to the marked one.
 * @param {[string, string][]} modules their URLs and hashes
 */
function redirectImports(modules) {
  /** @type {ImportMap} */
  const map = { imports: {}, integrity: {} };
  for (const [written, hash] of modules) {
    const plain = written.replace(MARKER, "");
    if (marked(plain, "unchanged") === plain) continue;
    const url = new URL(plain, baseUrl()).href;
    const target = marked(url, "unchanged");
    map.imports[url] = map.imports[ownUrl(url)] = target;
    map.integrity[target] = hash;
  }
  addImportMap(map);
}

/** @param {any} node */
function noteHashes(node) {
  const url = node.integrity && (node.src || node.href);
  if (url && (node.type === "module" || node.rel === "modulepreload")) redirectImports([[url, node.integrity]]);
  if (url && node.localName === "script" && marked(url.replace(MARKER, ""), "unchanged") === url) {
    report(url, `${url.replace(MARKER, "")} has an integrity, so it is not rewritten and sees the prefix. ` +
      "If it holds the router, `replace` the attribute's name in the page.");
  }
}

/** @param {any} node */
function noteParsed(node) {
  if (node.type !== "importmap") return noteHashes(node);
  const hashes = (importMapIn(node) || {}).integrity || {};
  redirectImports(Object.entries(hashes).filter(([url]) => MARKER.test(url)));
}

if (isNew) {
  /** @type {Change} */
  const markHashed = ([url, options, ...rest]) => {
    const isHashed = options && options.integrity && !(url instanceof scope.Request);
    return [isHashed ? marked(String(url), "unchanged") : url, options, ...rest];
  };
  hook(scope, "fetch Request", (values, owner) => (values.length > 1 ? markHashed(values, owner) : values));
}

if (isNewPage) {
  const { getAttribute, setAttribute } = NATIVE_ELEMENT;
  /** @param {any} node */
  const markElement = (node) => {
    const name = node.localName === "script" ? "src" : "href";
    const url = node.integrity && getAttribute.call(node, name);
    if (!url) return;
    // Trusted Types take no changed text.
    try {
      if (node.rel !== "modulepreload" && marked(url, "unchanged") !== url) setAttribute.call(node, name, marked(url, "unchanged"));
    } catch (_) {
      return;
    }
    queueMicrotask(() => noteHashes(node));
  };
  for (const [kind, names] of [["HTMLScriptElement", "src integrity"], ["HTMLLinkElement", "href integrity"]]) {
    const owner = prototypeOf(kind);
    for (const name of names.split(" ")) {
      const descriptor = describe(owner, name);
      const set = descriptor.set;
      Object.defineProperty(owner, name, {
        ...descriptor,
        set(value) {
          if (set) set.call(this, value);
          markElement(this);
        },
      });
    }
  }
  hookResults(prototypeOf("Element"), "setAttribute", (_, [name], node) => {
    if (/^(script|link)$/.test(node.localName) && /^(src|href|integrity)$/i.test(name)) markElement(node);
  });
  if (element) onParsed(noteParsed);
}
