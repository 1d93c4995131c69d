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
 * @param {[string, string][]} modules their URLs, and their hashes unless an element checks those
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
    if (hash) map.integrity[target] = hash;
  }
  addImportMap(map);
}

/**
 * @param {any} node
 * @param {boolean} isAllowed by the policy. Markup that was smuggled into the page must not get to stop a module.
 */
function noteHashes(node, isAllowed) {
  if (node.type === "importmap" && isAllowed) {
    redirectImports(Object.entries((importMapIn(node) || {}).integrity || {}).filter(([url]) => MARKER.test(url)));
  }
  const url = node.integrity && (node.src || node.href);
  if (!url) return;
  if (node.type === "module") redirectImports([[url, ""]]);
  if (node.rel === "modulepreload" && isAllowed) redirectImports([[url, node.integrity]]);
  if (node.localName === "script" && marked(url, "unchanged") !== url) {
    report(url, `${url} has an integrity, so it is not rewritten and sees the prefix. ` +
      "If it holds the router, `replace` the attribute's name in the page.");
  }
}

if (isNew) {
  const NativeRequest = scope.Request;
  /** @type {Mapper} */
  const markHashed = (target) => {
    if (!(target instanceof NativeRequest)) return marked(String(target), "unchanged");
    const isCopyable = target.method === "GET" && target.mode !== "navigate";
    return isCopyable ? new NativeRequest(marked(target.url, "unchanged"), target) : target;
  };
  hook(scope, "fetch Request", (values, owner) => (values[1] && values[1].integrity ? at(0, markHashed)(values, owner) : values));
}

if (isNewPage) {
  const { getAttribute, setAttribute } = NATIVE_ELEMENT;
  /** The Trusted Types policy that made each script's URL, and so can make the marked one. */
  const policies = new WeakMap();
  hookResults(prototypeOf("TrustedTypePolicy"), "createScriptURL", (url, _, policy) => (policies.set(url, policy), url));

  /**
   * @param {any} node
   * @param {any} value that has just been given to one of its attributes
   */
  const markElement = (node, value) => {
    if (policies.has(value)) policies.set(node, policies.get(value));
    const name = node.localName === "script" ? "src" : "href";
    const url = node.integrity && getAttribute.call(node, name);
    if (!url) return;
    const target = node.rel === "modulepreload" ? url : marked(url, "unchanged");
    try {
      if (target !== url) setAttribute.call(node, name, policies.has(node) ? policies.get(node).createScriptURL(target) : target);
    } catch (_) {
      // The page's policy takes no such URL, so a file that is changed fails its hash.
      return;
    }
    noteHashes(node, true);
  };
  hookSetters(prototypeOf("HTMLScriptElement"), "src integrity type", (value) => value, markElement);
  hookSetters(prototypeOf("HTMLLinkElement"), "href integrity rel", (value) => value, markElement);
  hookResults(prototypeOf("Element"), "setAttribute setAttributeNS", (_, values, node) => {
    if (/^(script|link)$/.test(node.localName)) markElement(node, values[values.length - 1]);
  });
  if (element) onParsed((node) => noteHashes(node, node.nonce === nonce));
}
