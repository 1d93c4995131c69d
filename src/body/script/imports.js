// `import` cannot be hooked, but obeys an import map. Firefox takes only a page's first map, so there the script's entries
// wait until a module is about to load, or are added with a copy of the page's own map.

/** @typedef {Record<"imports" | "integrity", Record<string, string>>} ImportMap */

const mayAddImportMap = isNewPage && Boolean(element) && settings.inline !== "no";
/** @type {ImportMap | null} */
let waitingMap = mayAddImportMap && CSS.supports("-moz-appearance", "none") ? { imports: {}, integrity: {} } : null;
const OWN_MAPS = new WeakSet();

/** @param {ImportMap} content */
function addImportMap(content) {
  if (waitingMap) {
    Object.assign(waitingMap.imports, content.imports);
    Object.assign(waitingMap.integrity, content.integrity);
  } else if (mayAddImportMap && Object.keys(content.imports).length) {
    const map = document.createElement("script");
    OWN_MAPS.add(map);
    map.type = "importmap";
    map.nonce = nonce;
    map.textContent = JSON.stringify(content);
    (document.head || document.documentElement).appendChild(map).remove();
  }
}

/**
 * `null` while the text is not whole, or if it is not valid.
 * @param {HTMLScriptElement} script
 */
function importMapIn(script) {
  try {
    return JSON.parse(script.text);
  } catch (_) {
    return null;
  }
}

function stopWaiting() {
  const content = waitingMap;
  waitingMap = null;
  if (content) addImportMap(content);
}

/** @param {any} node */
function settleImportMap(node) {
  if (!waitingMap) return;
  if (node.type !== "importmap") {
    if (node.type === "module" || node.rel === "modulepreload" || /\bimport\s*\(/.test(node.text || "")) stopWaiting();
    return;
  }
  const own = importMapIn(node);
  if (!own) return;
  // Only a map that the policy allows may be copied, and a copy has no hash.
  if (node.nonce === nonce && !document.querySelector("meta[http-equiv][content*=sha]")) {
    const [imports, integrity] = [{ ...waitingMap.imports, ...own.imports }, { ...waitingMap.integrity, ...own.integrity }];
    waitingMap = { ...own, imports, integrity };
    stopWaiting();
  }
  waitingMap = null;
}

/** @type {((node: any) => void)[]} */
const parsedListeners = [];

/**
 * Calls `listener` with each script and link that the parser adds, and again as a script's text grows. That is before
 * the script runs. The last listener is called first.
 * @param {(node: any) => void} listener
 */
function onParsed(listener) {
  if (parsedListeners.unshift(listener) > 1) return;
  const observer = new MutationObserver((records) => {
    const nodes = records.flatMap(({ target, addedNodes }) => [target, target.parentNode, ...Array.from(addedNodes)]);
    for (const node of new Set(/** @type {any[]} */ (nodes))) {
      if (node && /^(script|link)$/.test(node.localName) && !OWN_MAPS.has(node)) parsedListeners.forEach((it) => it(node));
    }
  });
  observer.observe(document, { childList: true, characterData: true, subtree: true });
  document.addEventListener("readystatechange", () => {
    observer.disconnect();
    stopWaiting();
  });
}

if (waitingMap) onParsed(settleImportMap);
if (prefix !== backend) {
  addImportMap({ imports: { [`${backend}/`]: `${prefix}/`, [`${prefix}/`]: `${prefix}/` }, integrity: {} });
}
